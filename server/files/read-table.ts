import { setImmediate } from "node:timers/promises";
import { MAX_FILE_ROWS } from "@/lib/limits";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { isDbf, readDbf } from "./dbf/read";
import { decodeText } from "./decode";
import {
  findHeader,
  type Grid,
  type GridRow,
  HEADER_SEARCH_ROWS,
  type HeaderScore,
  type RowBatch,
  type Sheet,
  tooManyRows,
} from "./grid";
import { readDelimited } from "./read-delimited";
import { readHtml } from "./read-html";
import { readWorkbook, unreadableWorkbook } from "./read-workbook";
import { readXlsx } from "./read-xlsx";
import { isZip } from "./zip";

export type Table = Pick<Grid, "format" | "delimiter" | "deletedRows"> & {
  sheet: string;
  /** The rows above the header. They are usually titles, and the caller checks that they hold no data. */
  above: GridRow[];
  /** The first rows of each other visible sheet. They are usually notes, and the caller checks them likewise. */
  otherSheets: { name: string; rows: GridRow[] }[];
  header: GridRow;
  batches: AsyncIterable<RowBatch>;
};

const startsWith = (bytes: Uint8Array, magic: number[]): boolean => magic.every((byte, index) => bytes[index] === byte);

/** Tells the format from the content, because a file's extension is often wrong. */
async function readGrid(bytes: Uint8Array, score: HeaderScore): Promise<Grid> {
  if (isZip(bytes)) return readXlsx(bytes);
  if (startsWith(bytes, [0xd0, 0xcf, 0x11, 0xe0])) return readWorkbook(bytes, "xls");
  if (isDbf(bytes)) return readDbf(bytes);
  const text = decodeText(bytes);
  if (!text.trimStart().startsWith("<") || !/<table[\s>]/i.test(text)) return readDelimited(text, score);
  // Excel 2003's XML has tables too.
  if (!/<(\w+:)?Workbook[\s>]/.test(text.slice(0, 4096))) return readHtml(text);
  // The library would read as many sheets as were finished, and say nothing of the rest.
  if (!/<\/(\w+:)?Workbook\s*>/.test(text.slice(-4096))) throw unreadableWorkbook();
  return readWorkbook(text.trimStart(), "xls");
}

type Opened = Omit<Sheet, "batches"> & {
  head: GridRow[];
  index: number;
  score: number;
  rest: AsyncGenerator<RowBatch>;
};

/** Reads just enough of a sheet to find its header. */
async function open({ batches, ...sheet }: Sheet, score: HeaderScore): Promise<Opened> {
  const rest = (async function* () {
    yield* batches;
  })();
  let head: GridRow[] = [];
  while (head.length <= HEADER_SEARCH_ROWS) {
    const next = await rest.next();
    if (next.done) break;
    head = head.concat(next.value.rows);
  }
  return { ...sheet, head, rest, ...findHeader(head, score) };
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

export function severalSheets(sheets: string[]): Refusal {
  const names = sheets.join(", ");
  return new Refusal(
    "SEVERAL_SHEETS",
    t(
      `多个工作表都有数据（${names}）。请把各行并入一个表，并删去其余的。`,
      `Several sheets hold rows (${names}). Put them all in one, and delete the others.`,
    ),
  );
}

const hiddenSheet = ({ name }: Opened): Refusal =>
  new Refusal(
    "HIDDEN_SHEET",
    t(
      `隐藏的工作表“${name}”中有数据。请取消隐藏，并只保留要导入的工作表。`,
      `The hidden sheet "${name}" holds rows. Unhide it, and keep only the sheet to be read.`,
    ),
  );

const hasRows = ({ head, index }: Opened): boolean => head.length > index + 1;

/** The one reader behind every upload: the header, and the rows under it. */
export async function readTable(bytes: Uint8Array, score: HeaderScore): Promise<Table> {
  const { sheets, ...container } = await readGrid(bytes, score);
  const found: Opened[] = [];
  for (const sheet of sheets) found.push(await open(sheet, score));
  const visible = found.filter(({ isHidden }) => !isHidden);
  const best = visible.reduce((most, sheet) => Math.max(most, sheet.score), 0);
  // A hidden sheet is never read. If its header fits as well as the best visible one, it may hold the rows that
  // were meant, so the file is refused. If it fits less well, it is taken to be a look-up list.
  const rival = found.find((sheet) => sheet.isHidden && sheet.score >= Math.max(best, 1) && hasRows(sheet));
  if (rival) throw hiddenSheet(rival);
  // A second sheet with much the same header holds rows that would otherwise be dropped in silence.
  const filled = visible.filter((sheet) => sheet.score * 2 > best && hasRows(sheet));
  if (filled.length > 1) throw severalSheets(filled.map(({ name }) => name));
  const sheet = filled[0] ?? visible.find(({ score: points, head }) => points === best && head.length > 0);
  const header = sheet?.head[sheet.index];
  if (!sheet || !header) throw new Refusal("FILE_EMPTY", t("文件中没有内容。", "The file has nothing in it."));
  return {
    ...container,
    sheet: sheet.name,
    above: sheet.head.slice(0, sheet.index),
    otherSheets: visible
      .filter((other) => other !== sheet)
      .map(({ name, head }) => ({ name, rows: head.slice(0, HEADER_SEARCH_ROWS) })),
    header,
    batches: underHeader(sheet),
  };
}
