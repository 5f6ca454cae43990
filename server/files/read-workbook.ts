import { type CellObject, read, SSF, type WorkBook } from "@e965/xlsx";
import Decimal from "decimal.js";
import { chunksOf } from "@/lib/collections";
import { MAX_FILE_ROWS } from "@/lib/limits";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type Grid, type GridRow, hasContent, ROWS_PER_BATCH, tooManyRows } from "./grid";
import { requireBoundedZip } from "./zip";

/** All that a spreadsheet keeps of a number. What lies beyond is binary noise. */
export const SPREADSHEET_DIGITS = 15;

const DAYS_FROM_1900_TO_1904 = 1462;

export const dateOfSerial = (serial: number): string =>
  new Date(Date.UTC(1899, 11, 30) + Math.floor(serial) * 86_400_000).toISOString().slice(0, 10);

const isDateFormat = (format: string): boolean =>
  SSF.is_date(format) && /[yd]/i.test(format.replace(/\[.*?\]|".*?"/g, ""));

export function numberText(value: number, format: string, is1904: boolean): string {
  if ((format === "General" || format === "") && Number.isInteger(value) && Math.abs(value) < 1e15)
    return String(value);
  if (value > 0 && value < 1e6 && isDateFormat(format))
    return dateOfSerial(value + (is1904 ? DAYS_FROM_1900_TO_1904 : 0));
  const exact = new Decimal(value).toSignificantDigits(SPREADSHEET_DIGITS);
  // Its last digits are gone. In this form no code or amount accepts it.
  if (exact.abs().gte(`1e${SPREADSHEET_DIGITS}`)) return exact.toExponential().toUpperCase();
  return /^0+$/.test(format) && exact.isInteger() && !exact.isNegative()
    ? exact.toFixed().padStart(format.length, "0")
    : exact.toFixed();
}

function textOf(cell: CellObject | undefined, is1904: boolean): string {
  if (cell?.t === "e") return cell.w ?? "#VALUE!";
  if (cell?.v === undefined) return cell?.f ? "#N/A" : "";
  return typeof cell.v === "number" ? numberText(cell.v, String(cell.z ?? ""), is1904) : String(cell.v);
}

export const unreadableWorkbook = (): Refusal =>
  new Refusal(
    "FILE_UNREADABLE",
    t(
      "无法打开该工作簿：文件已损坏、不完整或设有密码。",
      "The workbook cannot be opened: it is damaged, cut short or protected by a password.",
    ),
  );

function open(content: Uint8Array | string, format: Grid["format"]): WorkBook {
  try {
    if (format === "xlsx" && typeof content !== "string") requireBoundedZip(content);
    const type = typeof content === "string" ? "string" : "buffer";
    return read(content, {
      type,
      dense: true,
      raw: true,
      cellNF: true,
      cellText: false,
      cellHTML: false,
      sheetStubs: true,
    });
  } catch (error) {
    throw error instanceof Refusal ? error : unreadableWorkbook();
  }
}

export function readWorkbook(content: Uint8Array | string, format: "xlsx" | "xls" | "html"): Grid {
  const book = open(content, format);
  const is1904 = Boolean(book.Workbook?.WBProps?.date1904);
  const sheets = book.SheetNames.map((name) => {
    const rows: GridRow[] = [];
    const data: (CellObject[] | undefined)[] = book.Sheets[name]?.["!data"] ?? [];
    data.forEach((row, index) => {
      const cells = Array.from(row ?? [], (cell) => textOf(cell, is1904));
      if (hasContent(cells)) rows.push({ line: index + 1, cells });
    });
    if (rows.length > MAX_FILE_ROWS) throw tooManyRows();
    return {
      name,
      batches: [...chunksOf(rows, ROWS_PER_BATCH)].map((batch, index) => ({
        rows: batch,
        done: (index * ROWS_PER_BATCH) / rows.length,
      })),
    };
  });
  return { format, sheets };
}
