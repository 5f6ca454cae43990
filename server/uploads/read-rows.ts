import type { z } from "zod";
import type { Field } from "@/lib/fields";
import type { Progress } from "@/lib/progress";
import type { Problem } from "@/lib/refusal";
import { t } from "@/lib/text";
import { Dec } from "@/server/engine/money";
import type { GridRow } from "@/server/files/grid";
import { readTable, type Table } from "@/server/files/read-table";
import { describe, Fault, type FormSchema } from "@/server/validation/schema";
import { type CellStyle, looseKey, readFigure, tidy } from "./cells";
import type { CodeRestorer, Restored } from "./columns";
import { ColumnReader } from "./columns";
import { fieldFinder, type Header, readHeader } from "./header";

export type FileRows<R> = {
  format: Table["format"];
  rows: R[];
  /** Each row's line in the file. */
  lines: number[];
  problems: Problem[];
  ignoredColumns: string[];
  restored: Restored[];
  deletedRows?: number;
};

const TOTAL_WORDS = new Set(["合计", "总计", "total", "totals", "grandtotal"]);

function isTotalRow({ cells }: GridRow): boolean {
  const first = cells.find((cell) => cell.trim()) ?? "";
  return !/\d/.test(first) && TOTAL_WORDS.has(looseKey(first));
}

/** An unquoted 1,234.50 falls into two cells and shifts the rest. */
function strayCells({ line, cells }: GridRow, { header, delimiter }: Table): Problem | undefined {
  const extra = cells.slice(header.cells.length);
  const splitFigure = (cell: string, index: number): boolean =>
    /^\d{1,3}$/.test(cells[index - 1] ?? "") && /^\d{3}(\.\d+)?$/.test(cell);
  if (extra.length === 0 || !(extra.some((cell) => cell.trim()) || (delimiter === "," && cells.some(splitFigure))))
    return undefined;
  const message = t(
    `本行有 ${cells.length} 列，而表头只有 ${header.cells.length} 列。含逗号的值须加引号。`,
    `This row has ${cells.length} cells, and the header only ${header.cells.length}. A value with a comma in it needs quotation marks.`,
  );
  return { code: "TOO_MANY_CELLS", message, row: line };
}

/** A total that disagrees means that rows were lost or altered. */
function checkTotals(total: GridRow, rows: Record<string, unknown>[], header: Header, style: CellStyle): Problem[] {
  return header.columns.flatMap(({ field, index }) => {
    if (field.type !== "money" && field.type !== "shares") return [];
    const stated = readFigure(tidy(total.cells[index] ?? ""), field.type, style);
    if (stated instanceof Fault || !/^-?\d+(\.\d+)?$/.test(stated)) return [];
    const sum = rows.reduce((running, row) => running.plus(String(row[field.name] ?? 0)), new Dec(0));
    if (sum.equals(stated)) return [];
    const message = t(
      `合计为 ${stated}，而各行之和为 ${sum.toFixed()}。`,
      `The total says ${stated}, but the rows add up to ${sum.toFixed()}.`,
    );
    return { code: "TOTAL_MISMATCH", message, row: total.line, field: field.name };
  });
}

export function openTable(bytes: Uint8Array, fields: Field[]): Promise<Table> {
  const find = fieldFinder(fields);
  return readTable(bytes, (cells) => cells.filter(find).length);
}

/** Who made or checked the sheet, written under it. */
const FOOTER =
  /^(制表|填表|经办|复核|审核|打印|导出|备注|注|说明|prepared|checked|printed|exported|note)[^:：]{0,8}[:：]/i;

/** With fewer cells than any real row, so that a remark in the first column does not hide one. */
function isFooter({ cells }: GridRow, fields: Field[]): boolean {
  const filled = cells.filter((cell) => cell.trim());
  return (
    FOOTER.test(filled[0]?.trim() ?? "") &&
    (filled.every((cell) => FOOTER.test(cell.trim())) ||
      filled.length < fields.filter(({ optional }) => !optional).length)
  );
}

type ReadOptions = { restore?: CodeRestorer; onProgress?: (progress: Progress) => Promise<void> };

/** A file's rows as the schema takes them, and every fault by line and column. */
export async function readRows<S extends FormSchema>(
  bytes: Uint8Array,
  schema: S,
  { restore, onProgress }: ReadOptions = {},
): Promise<FileRows<z.output<S>>> {
  const fields = describe(schema);
  const table = await openTable(bytes, fields);
  const header = readHeader(table.header, fields, fieldFinder(fields));
  const read: FileRows<z.output<S>> = {
    format: table.format,
    rows: [],
    lines: [],
    problems: header.problems,
    ignoredColumns: header.ignored,
    restored: [],
    deletedRows: table.deletedRows,
  };
  if (header.problems.length > 0) return read;

  const style = { commaMayBeDecimal: table.delimiter === ";" };
  const columns = fields.map(
    (field) =>
      new ColumnReader(
        field,
        schema.shape[field.name] as z.ZodType,
        header.columns.find((column) => column.field === field)?.index,
        style,
      ),
  );
  function take(row: GridRow): void {
    const stray = strayCells(row, table);
    if (stray) return void read.problems.push(stray);
    const [values, before]: [Record<string, unknown>, number] = [{}, read.problems.length];
    for (const column of columns) {
      const [reading, { name }] = [column.read(row), column.field];
      if ("faults" in reading) read.problems.push(...reading.faults.map((fault) => ({ ...fault, row: row.line })));
      else if (reading.value !== undefined) values[name] = reading.value;
      if ("value" in reading && reading.restoredFrom)
        read.restored.push({ row: row.line, field: name, from: reading.restoredFrom, to: String(reading.value) });
    }
    if (read.problems.length > before) return;
    read.rows.push(values as z.output<S>);
    read.lines.push(row.line);
  }

  // A total counts as one only while no row follows it.
  let total: GridRow | undefined;
  for await (const { rows, done } of table.batches) {
    if (restore) for (const column of columns) await column.prepare(rows, restore);
    for (const row of rows) {
      if (row.cells.every((cell, index) => cell === (table.header.cells[index] ?? "")) || isFooter(row, fields))
        continue;
      if (total) take(total);
      total = isTotalRow(row) ? row : undefined;
      if (!total) take(row);
    }
    await onProgress?.({ stage: "reading", rows: read.rows.length, done });
  }
  await onProgress?.({ stage: "checking", rows: read.rows.length, done: 1 });

  if (read.problems.length > 0) return read;
  if (total) read.problems.push(...checkTotals(total, read.rows, header, style));
  if (read.rows.length === 0)
    read.problems.push({ code: "NO_ROWS", message: t("表头之下没有数据。", "There are no rows under the header.") });
  return read;
}

export const asText = (row: Record<string, unknown>): Record<string, string> =>
  Object.fromEntries(
    Object.entries(row).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]])),
  );

/** A file of no stated kind: its rows as text, under its own headers. */
export async function readAnyRows(
  bytes: Uint8Array,
): Promise<Omit<FileRows<Record<string, string>>, "lines" | "ignoredColumns" | "restored">> {
  // A header is the first of the widest rows of words.
  const table = await readTable(bytes, (cells) => cells.filter((cell) => /\p{L}/u.test(cell)).length);
  const rows: GridRow[] = [];
  for await (const batch of table.batches) for (const row of batch.rows) rows.push(row);
  const names: string[] = [];
  table.header.cells.map(tidy).forEach((name, index) => {
    names.push(name === "" || names.includes(name) ? `${name}#${index + 1}` : name);
  });
  return {
    format: table.format,
    deletedRows: table.deletedRows,
    rows: rows.map(({ cells }) => Object.fromEntries(names.map((name, index) => [name, tidy(cells[index] ?? "")]))),
    problems: rows.flatMap((row) => strayCells(row, table) ?? []),
  };
}
