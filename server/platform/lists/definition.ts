import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { type Choices, type Role, yesNo } from "@/lib/choices";
import type { Column, ColumnType } from "@/lib/table";
import { type Term, terms } from "@/lib/terms";
import type { Text } from "@/lib/text";
import type { DbfField } from "@/server/files/dbf/layout";
import type { ActorContext } from "@/server/platform/context/context";

type ColumnOptions = Pick<Column, "hidden" | "exportOnly" | "filter" | "pinned" | "shownAfter"> & {
  label?: Text;
  total?: boolean;
  /** For a `words` column whose SQL gives JSON of another shape. Sorting and searching go by that JSON. */
  inWords?: (json: unknown) => Text;
};

export type ColumnSpec = ColumnOptions & Pick<Column, "type" | "choices"> & { value: SQLWrapper };

const plain =
  (type: ColumnType) =>
  (value: SQLWrapper, options: ColumnOptions = {}): ColumnSpec => ({ ...options, type, value });

const chosen =
  (type: ColumnType) =>
  (value: SQLWrapper, choices: Choices, options: ColumnOptions = {}): ColumnSpec => ({
    ...options,
    type,
    value,
    choices,
  });

export const col = {
  code: plain("code"),
  text: plain("text"),
  money: plain("money"),
  shares: plain("shares"),
  decimal: plain("decimal"),
  integer: plain("integer"),
  date: plain("date"),
  moment: plain("moment"),
  words: plain("words"),
  choice: chosen("choice"),
  choices: chosen("choices"),
  flag: (value: SQLWrapper, options?: ColumnOptions): ColumnSpec => chosen("choice")(value, yesNo, options),
  id: (value: SQLWrapper): ColumnSpec => ({ type: "integer", value, hidden: true }),
};

/**
 * A quicker way to the first keys, where an index has each account's, fund's or party's rows in order but none has them
 * all. It serves until the reader sorts, searches or filters. A run may be read from less than the whole list is.
 */
export type Runs = Partial<Pick<ListSource, "from" | "where" | "order" | "key">> & {
  /** One for each id that a query gives, in its order, or one for each test. */
  each: { id: SQLWrapper; of: SQL } | SQL[];
  /** Set where the runs interleave: the direction of each part of the key in the list's order. */
  merged?: ("asc" | "desc")[];
  /** Set where a row can be in several. */
  overlap?: boolean;
};

/**
 * The rows that name a firm in any of these columns, as tests that no row passes twice. A later column's index then
 * needs only the rows in which it differs from the first. Only the last column may be null.
 */
export const partyTests = (columns: SQLWrapper[], orgId: number): SQL[] =>
  columns.map((column, index) =>
    sql.join(
      [sql`${column} = ${orgId}`, ...columns.slice(0, index).map((earlier) => sql`${column} <> ${earlier}`)],
      sql` and `,
    ),
  );

export type ListSource = {
  from: SQL;
  /** Whose rows these are. Row-level security is the second wall, not the only one. */
  where: SQL | undefined;
  /**
   * What makes a row the same record from one reading to the next: its table's key, or the columns that it is grouped
   * by. Never a status, an amount or an identity number. A file's records have no key, and are known by their "cells".
   */
  identity: SQLWrapper[] | "cells";
  /** It ends in something unique, so that pages never overlap. */
  order: SQLWrapper[];
  columns: Partial<Record<Term, ColumnSpec>>;
  dateColumn?: Term;
  /** For a list that can be long: what tells its rows apart. A page is found by this alone, and only its own cells are worked out. */
  key?: SQLWrapper[];
  runs?: Runs;
  /** The same rows in parts that follow one another, each with these columns. Unless the reader sorts, they are read in turn. */
  parts?: ListSource[];
};

/** One definition serves the page, the API and every export. */
export type List = {
  title: Text;
  /** `period` is for a list that stands as of a day. Others leave the dates to `dateColumn`. */
  source: (ctx: ActorContext, role: Role, period: { to?: string }) => ListSource;
  /** For a list that also prints as a PDF: the lines under its table. */
  printed?: Text[];
  /** For a list whose columns are those of a DBF. */
  dbf?: {
    fields: DbfField[];
    fileName: (ctx: ActorContext, wanted: { to?: string; filters: Record<string, string> }) => string;
  };
};

export const columnsOf = ({ columns }: ListSource): (Column & ColumnSpec)[] =>
  Object.entries(columns).flatMap(([name, spec]) =>
    spec ? { ...spec, name, label: spec.label ?? terms[name as Term] } : [],
  );

export const firmName = (orgId: SQLWrapper): SQL =>
  sql`(select firm.name from organisations firm where firm.id = ${orgId})`;

export const firmCode = (orgId: SQLWrapper): SQL =>
  sql`(select firm.code from organisations firm where firm.id = ${orgId})`;

/** Hides a test from the planner, which would take it for a rare one and sort a whole table for one page. */
export const likely = (test: SQL | undefined): SQL => sql`case when ${test ?? sql`true`} then true end is not null`;
