import type { Problem } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { GridRow } from "@/server/files/grid";
import { severalSheets, type Table } from "@/server/files/read-table";
import type { ColumnReader } from "./columns";

// Titles, notes and footers around a file's table are left out. These checks make sure that none of them is a row of data.

/** Who made or checked the sheet, written under it. */
const FOOTER =
  /^\s*(制表|制单|填表|经办|复核|审核|负责人|主管|打印|导出|日期|(金额)?单位|备注|注|说明|prepared|checked|printed|exported|note|unit)[^:：]{0,8}[:：]/i;
const LABELLED = /^\p{L}[^:：]{0,15}[:：]/u;

/** Labels and their values, or fewer cells than any real row, so that a remark in the first column does not hide one. */
export function isFooter(row: GridRow, columns: ColumnReader[]): boolean {
  if (!FOOTER.test(row.cells.find((cell) => cell.trim()) ?? "")) return false;
  const filled = row.cells.map((cell) => cell.trim()).filter(Boolean);
  if (filled.length < columns.filter(({ field }) => !field.optional).length) return true;
  return (
    filled.every((cell, index) => LABELLED.test(cell) || /[:：]$/.test(filled[index - 1] ?? "")) &&
    (filled.length === 1 || !columns.every((column) => column.accepts(row)))
  );
}

export type DataTest = (row: GridRow) => boolean;

/** Most of its cells fit their columns, so a mistyped row counts too. Any word fits a name or a loose code, and proves nothing. */
export const readsAsData =
  (columns: ColumnReader[]): DataTest =>
  (row) => {
    const telling = columns.filter((column) => column.field.type !== "text" && column.cellOf(row).trim());
    const fitting = telling.filter(
      (column) => column.accepts(row) && !(column.field.type === "code" && /^[\p{L}\s]+$/u.test(column.cellOf(row))),
    );
    return fitting.length >= 2 && fitting.length * 2 > telling.length;
  };

/** With no kind to go by: digits in the same columns as the first row has them. */
export function shapedLike(model: GridRow | undefined): DataTest {
  const digitsOf = ({ cells }: GridRow): number[] => cells.flatMap((cell, index) => (/\d/.test(cell) ? index : []));
  const shape = model ? digitsOf(model) : [];
  return (row) => shape.length >= 2 && String(digitsOf(row)) === String(shape);
}

/**
 * Problems for the rows outside the table that read as data. Where an earlier row is a header too, `under` gives the
 * predicate by which the rows below it are judged.
 */
export function dataLeftOut(
  { sheet, above, otherSheets, header }: Table,
  isData: DataTest,
  under: (row: GridRow) => DataTest | undefined = () => undefined,
): Problem[] {
  function dataAmong(rows: GridRow[]): GridRow[] {
    let isEarlierData: DataTest | undefined;
    return rows.filter((row) => {
      isEarlierData = under(row) ?? isEarlierData;
      return isData(row) || isEarlierData?.(row);
    });
  }
  const continued = otherSheets.filter(({ rows }) => dataAmong(rows).length > 0);
  if (continued.length > 0) throw severalSheets([sheet, ...continued.map(({ name }) => name)]);
  const message = t(
    `本行是数据，却在第 ${header.line} 行的表头之上。请只保留一个表头，并把各行都放在其下。`,
    `This row is data, but stands above the header on line ${header.line}. Keep one header, with every row under it.`,
  );
  return dataAmong(above).map(({ line }) => ({ code: "ROW_ABOVE_HEADER", message, row: line }));
}
