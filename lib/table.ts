import type { Choices } from "./choices";
import { ownValue } from "./collections";
import type { Locale, Text } from "./text";

export type ColumnType =
  "code" | "text" | "money" | "shares" | "decimal" | "integer" | "date" | "moment" | "choice" | "choices" | "words";

export type Column = {
  name: string;
  label: Text;
  type: ColumnType;
  choices?: Choices;
  /**
   * Carried for links and actions; neither shown nor exported. A hidden date column marks a list that stands as of one
   * day, whose toolbar offers a single date in place of a period.
   */
  hidden?: boolean;
  /** Exported, but left off the screen and the printed page. */
  exportOnly?: boolean;
  filter?: boolean;
  /** Stays in view at the right of a wide table. Only the last columns can be. */
  pinned?: boolean;
  /** The column that it follows on the screen. An export keeps the order of definition, on which programs rely. */
  shownAfter?: string;
};

/** Figures and dates are text. A `choices` cell is a list of keys, and a `words` cell is in both languages. */
export type Cell = string | string[] | Text | null;

/** For code that serves every list, and finds cells by the columns that came with them. A page names its own list's row. */
export type AnyRow = { [column: string]: Cell | undefined };

export const exportFormats = ["xlsx", "csv", "pdf", "dbf"] as const;
export type ExportFormat = (typeof exportFormats)[number];

export type ListPage<Row extends AnyRow = AnyRow> = {
  title: Text;
  columns: Column[];
  /** The column that `from` and `to` filter on. */
  dateColumn?: string;
  formats: ExportFormat[];
  rows: Row[];
  /** One for each row. It is opaque, and stays the same while the record does, wherever the row moves to. */
  rowIds: string[];
  count: number;
  /** Set where counting stopped at `count`. */
  hasMore: boolean;
  /** Over every matching row, not only this page. */
  totals: Record<string, string>;
};

export function columnsOnScreen(columns: Column[]): Column[] {
  const shown = columns.filter(({ hidden, exportOnly }) => !hidden && !exportOnly);
  return shown
    .filter(({ shownAfter }) => !shownAfter)
    .flatMap((column) => [column, ...shown.filter(({ shownAfter }) => shownAfter === column.name)]);
}

export const isFigure = ({ type }: Pick<Column, "type">): boolean =>
  type === "money" || type === "shares" || type === "decimal" || type === "integer";

export function cellText({ choices }: Pick<Column, "choices">, cell: Cell | undefined, locale: Locale): string {
  if (cell === null || cell === undefined) return "";
  const named = (key: string): string => (choices && ownValue(choices, key)?.[locale]) ?? key;
  if (typeof cell === "string") return named(cell);
  return Array.isArray(cell) ? cell.map(named).join(locale === "zh" ? "；" : "; ") : cell[locale];
}
