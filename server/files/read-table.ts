import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { isDbf, readDbf } from "./dbf/read";
import { decodeText } from "./decode";
import { findHeader, type Grid, type GridRow, type HeaderScore } from "./grid";
import { readDelimited } from "./read-delimited";
import { readWorkbook } from "./read-workbook";
import { isZip } from "./zip";

export type Table = Pick<Grid, "format" | "delimiter" | "deletedRows"> & { header: GridRow; rows: GridRow[] };

const startsWith = (bytes: Uint8Array, magic: number[]): boolean => magic.every((byte, index) => bytes[index] === byte);

/** By content: a file's extension often lies. */
function readGrid(bytes: Uint8Array, score: HeaderScore): Grid {
  if (isZip(bytes)) return readWorkbook(bytes, "xlsx");
  if (startsWith(bytes, [0xd0, 0xcf, 0x11, 0xe0])) return readWorkbook(bytes, "xls");
  if (isDbf(bytes)) return readDbf(bytes);
  const text = decodeText(bytes);
  return text.trimStart().startsWith("<") && /<table[\s>]/i.test(text)
    ? readWorkbook(text.trimStart(), "html")
    : readDelimited(text, score);
}

/** The one reader behind every upload: the header, and the rows under it. */
export function readTable(bytes: Uint8Array, score: HeaderScore): Table {
  const { sheets, ...container } = readGrid(bytes, score);
  const found = sheets
    .map((sheet) => ({ ...sheet, ...findHeader(sheet.rows, score) }))
    .filter(({ rows }) => rows.length > 0);
  const best = Math.max(...found.map((sheet) => sheet.score));
  // A second sheet with much the same header holds rows that would otherwise be dropped in silence.
  const filled = found.filter((sheet) => sheet.score * 2 > best && sheet.rows.length > sheet.index + 1);
  if (filled.length > 1) {
    const names = filled.map(({ name }) => name).join(", ");
    throw new Refusal(
      "SEVERAL_SHEETS",
      t(`多个工作表都有数据（${names}），请只保留一个。`, `Several sheets hold rows (${names}). Keep one.`),
    );
  }
  const sheet = filled[0] ?? found.find((candidate) => candidate.score === best);
  const header = sheet?.rows[sheet.index];
  if (!sheet || !header) throw new Refusal("FILE_EMPTY", t("文件中没有内容。", "The file has nothing in it."));
  return { ...container, header, rows: sheet.rows.slice(sheet.index + 1) };
}
