import type { z } from "zod";
import type { Field } from "@/lib/fields";
import type { Progress } from "@/lib/progress";
import type { Problem } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { GridRow } from "@/server/files/grid";
import { readTable, type Table } from "@/server/files/read-table";
import { abridgedName, abridgedProblem } from "@/server/platform/validation/capped";
import { describe, type FormSchema } from "@/server/platform/validation/schema";
import { tidy } from "./cells";
import { type CodeRestorer, ColumnReader, type Restored } from "./columns";
import { fieldFinder, type Header, readHeader } from "./header";
import { dataLeftOut, isFooter, readsAsData, shapedLike } from "./margins";
import { SplitFigures } from "./split-figures";
import { checkTotals, isTotalRow } from "./totals";
import { unitColumns, unitStatedIn, unitsAround } from "./units";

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

export function openTable(bytes: Uint8Array, fields: Field[]): Promise<Table> {
  const find = fieldFinder(fields);
  return readTable(bytes, (cells) => cells.filter(find).length);
}

/** Takes back rows that were read before their fault was certain. */
function refuseRows(read: FileRows<unknown>, problems: Problem[]): void {
  if (problems.length === 0) return;
  const refused = new Set(problems.map(({ row }) => row));
  read.rows = read.rows.filter((_, index) => !refused.has(read.lines[index]));
  read.lines = read.lines.filter((line) => !refused.has(line));
  read.problems = read.problems.concat(problems);
}

type NumberStyle = { commaMayBeDecimal: boolean };

function columnReaders(schema: FormSchema, header: Header, style: NumberStyle): ColumnReader[] {
  return describe(schema).map((field) => {
    const index = header.columns.find((column) => column.field.name === field.name)?.index;
    return new ColumnReader(field, schema.shape[field.name] as z.ZodType, index, style);
  });
}

/** Problems for rows above the header, or on other sheets, that read as data and would be left out. */
function dataOutsideTable(table: Table, schema: FormSchema, columns: ColumnReader[], style: NumberStyle): Problem[] {
  const fields = describe(schema);
  const find = fieldFinder(fields);
  return dataLeftOut(table, readsAsData(columns), (row) => {
    const earlier = readHeader(row, fields, find);
    const isHeader = earlier.problems.every(({ code }) => code !== "COLUMN_MISSING");
    return isHeader ? readsAsData(columnReaders(schema, earlier, style)) : undefined;
  });
}

/** One row's values. Its faults, and the codes whose zeros were restored, are added to `notes`. */
function readCells(
  row: GridRow,
  columns: ColumnReader[],
  notes: Pick<FileRows<unknown>, "problems" | "restored">,
): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const column of columns) {
    const reading = column.read(row);
    if ("faults" in reading) {
      notes.problems.push(...reading.faults.map((fault) => ({ ...fault, row: row.line })));
      continue;
    }
    const { name } = column.field;
    if (reading.value !== undefined) values[name] = reading.value;
    if (reading.restoredFrom)
      notes.restored.push({ row: row.line, field: name, from: reading.restoredFrom, to: String(reading.value) });
  }
  return values;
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
    problems: header.problems.map(abridgedProblem),
    ignoredColumns: header.ignored.map(abridgedName),
    restored: [],
    deletedRows: table.deletedRows,
  };
  if (header.problems.length > 0) return read;

  const style = { commaMayBeDecimal: table.delimiter === ";" };
  const columns = columnReaders(schema, header, style);
  read.problems.push(...dataOutsideTable(table, schema, columns, style), ...unitsAround(table, header));

  const splits = new SplitFigures(table, columns);
  const units = unitColumns(table.header);
  function take(row: GridRow): void {
    const stray = splits.check(row);
    if (stray) {
      read.problems.push(stray);
      return;
    }
    const problemsBefore = read.problems.length;
    for (const index of units)
      read.problems.push(...unitStatedIn({ line: row.line, cells: [row.cells[index] ?? ""] }, header));
    const values = readCells(row, columns, read);
    if (read.problems.length > problemsBefore) return;
    read.rows.push(values as z.output<S>);
    read.lines.push(row.line);
  }

  // A row that looks like a total is kept back. If another row follows it, it was data after all.
  let total: GridRow | undefined;
  for await (const { rows, done } of table.batches) {
    if (restore) for (const column of columns) await column.prepare(rows, restore);
    for (const row of rows) {
      const repeatsHeader = row.cells.every((cell, index) => cell === (table.header.cells[index] ?? ""));
      if (repeatsHeader) continue;
      if (isFooter(row, columns)) {
        read.problems.push(...unitStatedIn(row, header));
        continue;
      }
      if (total) take(total);
      total = isTotalRow(row, columns) ? row : undefined;
      if (!total) take(row);
    }
    await onProgress?.({ stage: "reading", rows: read.rows.length, done });
  }
  refuseRows(read, splits.unexplained());
  // A problem may quote a cell, which can be as long as the file.
  read.problems = read.problems.map(abridgedProblem);
  await onProgress?.({ stage: "checking", rows: read.rows.length, done: 1 });

  if (read.problems.length > 0) return read;
  if (total) read.problems.push(...unitStatedIn(total, header), ...checkTotals(total, read.rows, header, style));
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
  const splits = new SplitFigures(table, []);
  const names: string[] = [];
  table.header.cells.map(tidy).forEach((name, index) => {
    names.push(name === "" || names.includes(name) ? `${name}#${index + 1}` : name);
  });
  return {
    format: table.format,
    deletedRows: table.deletedRows,
    rows: rows.map(({ cells }) => Object.fromEntries(names.map((name, index) => [name, tidy(cells[index] ?? "")]))),
    problems: [
      ...dataLeftOut(table, shapedLike(rows[0])),
      ...rows.flatMap((row) => splits.check(row) ?? []),
      ...splits.unexplained(),
    ],
  };
}
