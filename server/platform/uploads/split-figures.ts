import type { Field } from "@/lib/fields";
import type { Problem } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { GridRow } from "@/server/files/grid";
import type { Table } from "@/server/files/read-table";
import type { ColumnReader } from "./columns";

// In a CSV, an unquoted 1,234.50 falls into two cells, "1" and "234.50", and shifts the rest of its row.
// But 500,101.50 may just as well be a quantity and a price, so the file's other rows are asked which it is.

/** What could stand before a thousands comma. `TAIL` is what could follow one. */
const HEAD = /^\s*['(（]?[-+－]?(?:[¥￥]|RMB|CNY)?\s*-?[1-9１-９][\d０-９]{0,2}$/i;
const TAIL = /^[\d０-９]{3}([.．][\d０-９]+)?\s*(?:[元股份)）]|RMB|CNY)?\s*$/i;

/** A column that is left out, and plainly holds figures of its own. */
const FIGURE_HEADER =
  /[额量价费值率息款数]\s*([(（].*)?$|成本|可用|冻结|盈亏|amount|price|value|quantity|shares|fee|balance|cost|available|frozen|confirmed|days/i;

const MOST_COMMAS = 4;

const isFigure = ({ type }: Field): boolean => type === "money" || type === "shares" || type === "decimal";

/**
 * A row that may hold a split figure. It is let through if the other rows show every habit in `unless`. A habit is either
 * that such a tail follows this column where no figure can have been split, or that sound rows have this many cells.
 */
type Doubt = { problem: Problem; unless: string[] };

/** Finds the rows whose cells are out of line with the header. */
export class SplitFigures {
  private readonly width: number;
  private readonly hasCommas: boolean;
  private readonly figures: number[];
  private readonly doubts: Doubt[] = [];
  private readonly habits = new Set<string>();

  constructor(
    private readonly table: Pick<Table, "header" | "delimiter">,
    private readonly columns: ColumnReader[],
  ) {
    this.width = table.header.cells.length;
    this.hasCommas = table.delimiter === "," || table.delimiter === "，";
    this.figures = columns.flatMap(({ field, index }) => (isFigure(field) && index !== undefined ? index : []));
  }

  /** The row's fault, where it is certain. A doubt waits for the end of the file. */
  check(row: GridRow): Problem | undefined {
    const { cells } = row;
    const isLong = cells.length > this.width;
    if (isLong && cells.slice(this.width).some((cell) => cell.trim())) return this.tooLong(row);
    if (!this.hasCommas) return undefined;
    let isClear = true;
    // In a long row, a figure in a column that is left out may have shifted the others.
    for (const index of isLong ? cells.keys() : this.figures) {
      const head = cells[index] ?? "";
      const tail = cells[index + 1] ?? "";
      if (!TAIL.test(tail)) continue;
      const column = this.columnAt(index);
      if (column && !isFigure(column.field)) continue;
      const habit = `${index} ${tail.includes(".")}`;
      if (!HEAD.test(head)) {
        if (head.trim()) this.habits.add(habit);
        continue;
      }
      const isOdd = column !== undefined && !this.expects(index + 1, tail);
      if (!isOdd && !isLong) continue;
      const problem = this.split(row, index);
      if (!this.columns.every((reader) => reader.accepts(row))) {
        if (isOdd || this.readsJoined(row, index)) return problem;
      } else if (this.readsJoined(row, index)) {
        if (isOdd && (tail.startsWith("000") || !this.table.header.cells[index + 1]?.trim())) return problem;
        this.doubts.push({ problem, unless: [isOdd ? habit : [], isLong ? String(cells.length) : []].flat() });
        isClear = false;
      }
    }
    if (isLong && isClear) this.habits.add(String(cells.length));
    return undefined;
  }

  /** One for each row that nothing else in the file explains. */
  unexplained(): Problem[] {
    const open = this.doubts.filter(({ unless }) => !unless.every((habit) => this.habits.has(habit)));
    return open.map(({ problem }) => problem).filter(({ row }, index) => row !== open[index - 1]?.problem.row);
  }

  private columnAt(index: number): ColumnReader | undefined {
    return this.columns.find((column) => column.index === index);
  }

  /** Whether three digits are an ordinary value here. The code of a firm or the like is looked up later. */
  private expects(index: number, tail: string): boolean {
    const field = this.columnAt(index)?.field;
    if (field?.type === "code") return field.pick !== undefined && !tail.includes(".");
    if (tail.startsWith("0")) return false;
    return field ? isFigure(field) : FIGURE_HEADER.test(this.table.header.cells[index] ?? "");
  }

  /** Whether the row reads well once this cell and the next are joined. Any figure will do for the test, so it uses 1. */
  private readsJoined({ line, cells }: GridRow, index: number, commas = 1): boolean {
    const joined = { line, cells: [...cells.slice(0, index), "1", ...cells.slice(index + 2)] };
    if (this.columns.every((column) => column.accepts(joined))) return true;
    const goesOn = (at: number): boolean =>
      (at === index ? !cells[index + 1]?.includes(".") : at > index && HEAD.test(joined.cells[at] ?? "")) &&
      TAIL.test(joined.cells[at + 1] ?? "");
    return commas < MOST_COMMAS && this.figures.some((at) => goesOn(at) && this.readsJoined(joined, at, commas + 1));
  }

  private split({ line, cells }: GridRow, index: number): Problem {
    const head = cells[index]?.trim();
    const tail = cells[index + 1]?.trim();
    const message = t(
      `第 ${index + 1} 列的“${head},${tail}”可能是一个被逗号拆开的数。若是，请去掉逗号或加上引号；若是两个值，请把前一个写成 ${head}.00。`,
      `"${head},${tail}" in column ${index + 1} may be one figure, split at its comma. If so, drop the comma or put it in quotation marks. If they are two values, write the first as ${head}.00.`,
    );
    const code = cells.length > this.width ? "TOO_MANY_CELLS" : "AMBIGUOUS";
    return { code, message, row: line, field: this.columnAt(index)?.field.name };
  }

  private tooLong({ line, cells }: GridRow): Problem {
    const message = t(
      `本行有 ${cells.length} 列，而表头只有 ${this.width} 列。含逗号的值须加引号。`,
      `This row has ${cells.length} cells, and the header only ${this.width}. A value with a comma in it needs quotation marks.`,
    );
    return { code: "TOO_MANY_CELLS", message, row: line };
  }
}
