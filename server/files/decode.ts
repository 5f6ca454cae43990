import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";

function utf16Order(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Without a byte-order mark, UTF-16 shows by its ASCII characters: each has a NUL, always on the same side.
  const head = bytes.subarray(0, 4096);
  const nuls = (side: number): number => head.filter((byte, index) => byte === 0 && index % 2 === side).length;
  const even = nuls(0);
  const odd = nuls(1);
  if (Math.abs(even - odd) * 10 < head.length) return undefined;
  return odd > even ? "utf-16le" : "utf-16be";
}

function decodeAs(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/**
 * A short GBK text, such as 郑一, may happen to be valid UTF-8, and then decodes to a jumble of two-byte characters.
 * This matches what such a jumble lacks: a longer character, an accent within a word, or a word in one alphabet.
 */
const REAL_WRITING =
  /[\u0800-\u{10FFFF}\u00A0]|\w[\u00A1-\u024F]|[\u00A1-\u024F]\w|¥[ -]+\d|[ (][\u00A1-\u00FF][ )]|\p{sc=Cyrillic}{4}|\p{sc=Greek}{4}|\p{sc=Arabic}{4}|\p{sc=Hebrew}{4}/u;

export const isRealWriting = (utf8: string): boolean => REAL_WRITING.test(utf8);

function decodeUnmarked(bytes: Uint8Array): string | undefined {
  const utf8 = decodeAs("utf-8", bytes);
  if (utf8 !== undefined && (utf8.length === bytes.length || isRealWriting(utf8))) return utf8;
  return decodeAs("gb18030", bytes) ?? utf8;
}

/** UTF-8, UTF-16 or GB18030, which includes GBK. Old systems pad the end with NULs or Ctrl-Z. */
export function decodeText(bytes: Uint8Array): string {
  const wide = utf16Order(bytes);
  const marked = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  const text = wide || marked ? decodeAs(wide ?? "utf-8", bytes) : decodeUnmarked(bytes);
  if (text !== undefined) {
    let end = text.length;
    while (end > 0 && "\0\x1a".includes(text.charAt(end - 1))) end -= 1;
    const content = text.slice(0, end).replace(/^\uFEFF+/, "");
    if (!content.includes("\0")) return content;
  }
  throw new Refusal(
    "FILE_UNREADABLE",
    t(
      "该文件不是 Excel 工作簿，也不是 UTF-8、UTF-16 或 GB18030（GBK）编码的文本。请另存为 .xlsx 或 CSV UTF-8。",
      "The file is neither an Excel workbook nor text in UTF-8, UTF-16 or GB18030 (GBK). Save it as .xlsx or CSV UTF-8.",
    ),
  );
}
