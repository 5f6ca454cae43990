import { isAscii } from "node:buffer";
import { isRealWriting } from "../decode";

export type Decoder = { name: "GBK" | "UTF-8"; decode: (bytes: Uint8Array) => string | undefined };

function decoder(name: Decoder["name"], encoding: string): Decoder {
  const strict = new TextDecoder(encoding, { fatal: true });
  return {
    name,
    decode(bytes) {
      try {
        return strict.decode(bytes);
      } catch {
        return undefined;
      }
    },
  };
}

const GBK = decoder("GBK", "gb18030");
const UTF_8 = decoder("UTF-8", "utf-8");
const SAMPLE_BYTES = 64 * 1024;

/** The code page mark is often missing or wrong, so the text itself decides, from where it stops being ASCII. */
export function decoderFor(bytes: Uint8Array): Decoder {
  let start = 0;
  while (start < bytes.length && isAscii(bytes.subarray(start, start + SAMPLE_BYTES))) start += SAMPLE_BYTES;
  const sample = new TextDecoder().decode(bytes.subarray(start, start + 2 * SAMPLE_BYTES), { stream: true });
  // A narrow column may cut a UTF-8 name in the middle of a character. Bad bytes after two Chinese characters are
  // taken to be that, and refused later with their record. Any other bad bytes mean that the file is not UTF-8.
  const isSound = !/(?<!\p{sc=Han}{2})\uFFFD/u.test(sample);
  return isSound && isRealWriting(sample) ? UTF_8 : GBK;
}
