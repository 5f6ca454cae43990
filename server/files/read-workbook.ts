import { type CellObject, read, type WorkBook } from "@e965/xlsx";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type Grid, type GridRow, hasContent, sheetOf } from "./grid";
import { numberText } from "./numbers";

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

function open(content: Uint8Array | string): WorkBook {
  try {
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
  } catch {
    throw unreadableWorkbook();
  }
}

/** Reads .xls, and the rare .xlsb, .ods and Excel 2003 XML, with the whole workbook in memory. */
export function readWorkbook(content: Uint8Array | string, format: "xlsx" | "xls"): Grid {
  const book = open(content);
  const is1904 = Boolean(book.Workbook?.WBProps?.date1904);
  const sheets = book.SheetNames.map((name, position) => {
    const rows: GridRow[] = [];
    const data: (CellObject[] | undefined)[] = book.Sheets[name]?.["!data"] ?? [];
    data.forEach((row, index) => {
      const cells = Array.from(row ?? [], (cell) => textOf(cell, is1904));
      if (hasContent(cells)) rows.push({ line: index + 1, cells });
    });
    return { ...sheetOf(name, rows), isHidden: Boolean(book.Workbook?.Sheets?.[position]?.Hidden) };
  });
  return { format, sheets };
}
