import { setImmediate } from "node:timers/promises";
import { MAX_FILE_ROWS } from "@/lib/limits";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { isDbf, readDbf } from "./dbf/read";
import { decodeText } from "./decode";
import type { Grid, GridRow, HeaderScore, RowBatch } from "./grid";
import { findHeader, HEADER_SEARCH_ROWS, tooManyRows } from "./grid";
import { readDelimited } from "./read-delimited";
import { readWorkbook } from "./read-workbook";
import { readXlsx } from "./read-xlsx";
import { isZip } from "./zip";
export type Table = Pick<Grid, "format" | "delimiter" | "deletedRows"> & {
  header: GridRow;
  batches: AsyncIterable<RowBatch>;
};

const startsWith = (bytes: Uint8Array, magic: number[]): boolean => magic.every((byte, index) => bytes[index] === byte);

/** By content: a file's extension often lies. */
async function readGrid(bytes: Uint8Array, score: HeaderScore): Promise<Grid> {
  if (isZip(bytes)) return readXlsx(bytes);
  if (startsWith(bytes, [0xd0, 0xcf, 0x11, 0xe0])) return readWorkbook(bytes, "xls");
  if (isDbf(bytes)) return readDbf(bytes);
  const text = decodeText(bytes);
  return text.trimStart().startsWith("<") && /<table[\s>]/i.test(text)
    ? readWorkbook(text.trimStart(), "html")
    : readDelimited(text, score);
}

type Opened = { name: string; head: GridRow[]; index: number; score: number; rest: AsyncGenerator<RowBatch> };

/** Reads just enough of a sheet to find its header. */
async function open({ name, batches }: Grid["sheets"][number], score: HeaderScore): Promise<Opened> {
  const rest = (async function* () {
    yield* batches;
  })();
  let head: GridRow[] = [];
  while (head.length <= HEADER_SEARCH_ROWS) {
    const next = await rest.next();
    if (next.done) break;
    head = head.concat(next.value.rows);
  }
  return { name, head, rest, ...findHeader(head, score) };
}

async function* underHeader({ head, index, rest }: Opened): AsyncGenerator<RowBatch> {
  let count = head.length;
  yield { rows: head.slice(index + 1), done: 0 };
  for await (const batch of rest) {
    count += batch.rows.length;
    if (count > MAX_FILE_ROWS) throw tooManyRows();
    // Lets other requests in between batches.
    await setImmediate();
    yield batch;
  }
}

/** The one reader behind every upload: the header, and the rows under it. */
export async function readTable(bytes: Uint8Array, score: HeaderScore): Promise<Table> {
  const { sheets, ...container } = await readGrid(bytes, score);
  const found: Opened[] = [];
  for (const sheet of sheets) found.push(await open(sheet, score));
  const best = Math.max(...found.map((sheet) => sheet.score));
  // A second sheet with much the same header holds rows that would otherwise be dropped in silence.
  const filled = found.filter((sheet) => sheet.score * 2 > best && sheet.head.length > sheet.index + 1);
  if (filled.length > 1) {
    const names = filled.map(({ name }) => name).join(", ");
    throw new Refusal(
      "SEVERAL_SHEETS",
      t(`多个工作表都有数据（${names}），请只保留一个。`, `Several sheets hold rows (${names}). Keep one.`),
    );
  }
  const sheet = filled[0] ?? found.find(({ score: points, head }) => points === best && head.length > 0);
  const header = sheet?.head[sheet.index];
  if (!sheet || !header) throw new Refusal("FILE_EMPTY", t("文件中没有内容。", "The file has nothing in it."));
  return { ...container, header, batches: underHeader(sheet) };
}
