import { chunksOf } from "@/lib/collections";
import { MAX_FILE_MEGABYTES, MAX_FILE_ROWS } from "@/lib/limits";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";

/** `line` is the number that the person sees in their editor or spreadsheet. */
export type GridRow = { line: number; cells: string[] };

/** Empty rows are left out. `done` is the share of the sheet that has been read so far, from 0 to 1. */
export type RowBatch = { rows: GridRow[]; done: number };

export const ROWS_PER_BATCH = 5_000;

export const LAST_COLUMN = 16_384;

export type Sheet = { name: string; isHidden?: boolean; batches: AsyncIterable<RowBatch> | Iterable<RowBatch> };

export type Grid = {
  format: "csv" | "tsv" | "xlsx" | "xls" | "html" | "dbf";
  delimiter?: string;
  /** A DBF's records that are marked as deleted, and so left out. */
  deletedRows?: number;
  sheets: Sheet[];
};

/** How much a row looks like the header. */
export type HeaderScore = (cells: string[]) => number;

/** Title rows may stand above the header, so it is looked for among this many rows. */
export const HEADER_SEARCH_ROWS = 30;

export const hasContent = (cells: string[]): boolean => cells.some((cell) => cell.trim() !== "");

export const fileTooLarge = (): Refusal =>
  new Refusal(
    "FILE_TOO_LARGE",
    t(`文件不能超过 ${MAX_FILE_MEGABYTES} MB。`, `A file may be at most ${MAX_FILE_MEGABYTES} MB.`),
  );

export const tooManyRows = (): Refusal =>
  new Refusal(
    "TOO_MANY_ROWS",
    t(`文件超过 ${MAX_FILE_ROWS} 行，请拆分。`, `The file has more than ${MAX_FILE_ROWS} rows. Split it.`),
  );

export function sheetOf(name: string, rows: GridRow[]): Sheet {
  if (rows.length > MAX_FILE_ROWS) throw tooManyRows();
  return {
    name,
    batches: [...chunksOf(rows, ROWS_PER_BATCH)].map((batch, index) => ({
      rows: batch,
      done: (index * ROWS_PER_BATCH) / rows.length,
    })),
  };
}

export function findHeader(rows: GridRow[], score: HeaderScore): { index: number; score: number } {
  let best = { index: 0, score: 0 };
  rows.slice(0, HEADER_SEARCH_ROWS).forEach(({ cells }, index) => {
    const points = score(cells);
    if (points > best.score) best = { index, score: points };
  });
  return best;
}
