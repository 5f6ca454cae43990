import type { z } from "zod";
import type { Problem } from "@/lib/refusal";
import { t } from "@/lib/text";
import { Dec } from "@/server/engine/money";
import type { GridRow } from "@/server/files/grid";
import { readTable, type Table } from "@/server/files/read-table";
import { check, describe, Fault, type FormSchema } from "@/server/validation/schema";
import { type CellStyle, cellReader, looseKey, readFigure, tidy } from "./cells";
import { fieldFinder, type Header, readHeader } from "./header";

export type FileRows<R> = {
  format: Table["format"];
  rows: R[];
  /** Each row's line in the file. */
  lines: number[];
  problems: Problem[];
  ignoredColumns: string[];
  deletedRows?: number;
};

const TOTAL_WORDS = new Set(["合计", "总计", "total", "totals", "grandtotal"]);

const isTotalRow = ({ cells }: GridRow): boolean => TOTAL_WORDS.has(looseKey(cells.find((cell) => cell.trim()) ?? ""));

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

/** A file's rows as the schema takes them, and every fault by line and column. */
export function readRows<S extends FormSchema>(bytes: Uint8Array, schema: S): FileRows<z.output<S>> {
  const fields = describe(schema);
  const find = fieldFinder(fields);
  const table = readTable(bytes, (cells) => cells.filter(find).length);
  const header = readHeader(table.header, fields, find);
  const read: FileRows<z.output<S>> = {
    format: table.format,
    rows: [],
    lines: [],
    problems: header.problems,
    ignoredColumns: header.ignored,
    deletedRows: table.deletedRows,
  };
  if (header.problems.length > 0) return read;

  const style = { commaMayBeDecimal: table.delimiter === ";" };
  const readers = header.columns.map(({ field, index }) => ({
    name: field.name,
    index,
    readCell: cellReader(field, style),
  }));
  const last = table.rows.at(-1);
  const total = last && isTotalRow(last) ? last : undefined;

  for (const row of table.rows) {
    const repeatsHeader = row.cells.every((cell, index) => cell === (table.header.cells[index] ?? ""));
    if (row === total || repeatsHeader) continue;
    const stray = strayCells(row, table);
    if (stray) {
      read.problems.push(stray);
      continue;
    }
    const values: Record<string, string> = {};
    const faults: Problem[] = [];
    for (const { name, index, readCell } of readers) {
      const cell = tidy(row.cells[index] ?? "");
      const value = cell === "" ? undefined : readCell(cell);
      if (value instanceof Fault) faults.push({ ...value, field: name });
      else if (value !== undefined) values[name] = value;
    }
    const result = check(schema, values);
    if ("problems" in result)
      faults.push(...result.problems.filter(({ field }) => !faults.some((fault) => fault.field === field)));
    if ("value" in result && faults.length === 0) {
      read.rows.push(result.value);
      read.lines.push(row.line);
    }
    for (const fault of faults) read.problems.push({ ...fault, row: row.line });
  }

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
export function readAnyRows(bytes: Uint8Array): Omit<FileRows<Record<string, string>>, "lines" | "ignoredColumns"> {
  // A header is the first of the widest rows of words.
  const table = readTable(bytes, (cells) => cells.filter((cell) => /\p{L}/u.test(cell)).length);
  const names: string[] = [];
  table.header.cells.map(tidy).forEach((name, index) => {
    names.push(name === "" || names.includes(name) ? `${name}#${index + 1}` : name);
  });
  return {
    format: table.format,
    deletedRows: table.deletedRows,
    rows: table.rows.map(({ cells }) =>
      Object.fromEntries(names.map((name, index) => [name, tidy(cells[index] ?? "")])),
    ),
    problems: table.rows.flatMap((row) => strayCells(row, table) ?? []),
  };
}
