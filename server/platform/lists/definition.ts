import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { type Choices, type Role, yesNo } from "@/lib/choices";
import type { AnyRow, Cell, Column, ColumnType } from "@/lib/table";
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

/** `cell` is never set. It only carries the type of the column's cells, from here to the page that shows them. */
export type ColumnSpec<Value extends Cell = Cell> = ColumnOptions &
  Pick<Column, "type" | "choices"> & { value: SQLWrapper; cell?: { value: Value } };

/** By the name of each. One that is undefined is left out, as for a role that may not see it. */
export type ColumnSpecs = Partial<Record<Term, ColumnSpec>>;

/**
 * `null`, unless the source is a NOT NULL column or an expression whose type excludes it, such as `sql<string>`.
 * The compiler cannot see an outer join, so wrap a column from its optional side in `sql`.
 */
type NullOf<Source> = Source extends { _: { notNull: true } }
  ? never
  : Source extends SQL<infer Result>
    ? Extract<null, Result>
    : null;

type PlainColumn<Value extends Cell> = <Source extends SQLWrapper>(
  value: Source,
  options?: ColumnOptions,
) => ColumnSpec<Value | NullOf<Source>>;

function plain<Value extends Cell = string>(type: ColumnType): PlainColumn<Value> {
  return (value, options = {}) => ({ ...options, type, value });
}

/** A cell holds one of the keys of `choices`, and people see its words. */
function choice<Source extends SQLWrapper, Key extends string>(
  value: Source,
  choices: Choices<Key>,
  options: ColumnOptions = {},
): ColumnSpec<Key | NullOf<Source>> {
  return { ...options, type: "choice", value, choices };
}

/** As `choice`, for an array of keys. */
function choices<Key extends string>(
  value: SQLWrapper,
  offered: Choices<Key>,
  options: ColumnOptions = {},
): ColumnSpec<Key[]> {
  return { ...options, type: "choices", value, choices: offered };
}

function flag<Source extends SQLWrapper>(
  value: Source,
  options?: ColumnOptions,
): ColumnSpec<keyof typeof yesNo | NullOf<Source>> {
  return choice(value, yesNo, options);
}

/** A record's key, which links and actions need and people do not. */
function id<Source extends SQLWrapper>(value: Source): ColumnSpec<string | NullOf<Source>> {
  return { type: "integer", value, hidden: true };
}

export const col = {
  code: plain("code"),
  text: plain("text"),
  money: plain("money"),
  shares: plain("shares"),
  decimal: plain("decimal"),
  integer: plain("integer"),
  date: plain("date"),
  moment: plain("moment"),
  words: plain<Text>("words"),
  choice,
  choices,
  flag,
  id,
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

export type ListSource<Columns extends ColumnSpecs = ColumnSpecs> = {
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
  columns: Columns;
  /** The column that `from` and `to` filter on. */
  dateColumn?: Term;
  /** For a list that can be long: what tells its rows apart. A page is found by this alone, and only its own cells are worked out. */
  key?: SQLWrapper[];
  runs?: Runs;
  /** The same rows in parts that follow one another, each with these columns. Unless the reader sorts, they are read in turn. */
  parts?: ListSource[];
};

type ListDefinition<Columns extends ColumnSpecs> = {
  title: Text;
  /** `period` is for a list that stands as of a day. Others leave the dates to `dateColumn`. */
  source: (ctx: ActorContext, role: Role, period: { to?: string }) => ListSource<Columns>;
  /** For a list that also prints as a PDF: the lines under its table. */
  printed?: Text[];
  /** For a list whose columns are those of a DBF. */
  dbf?: {
    fields: DbfField[];
    fileName: (ctx: ActorContext, wanted: { to?: string; filters: Record<string, string> }) => string;
  };
};

/** One definition serves the page, the API and every export. `row` is never set, and only carries a type. */
export type List<Row extends AnyRow = AnyRow> = ListDefinition<ColumnSpecs> & { row?: Row };

type CellOf<Spec> = Spec extends ColumnSpec<infer Value> ? Value : undefined;

type RowFrom<Columns> = { [Name in keyof Columns]: CellOf<Columns[Name]> };

/** A row of a list, as its procedure answers it. */
export type RowOf<Listed extends List> = NonNullable<Listed["row"]>;

/** A column takes its label from the term of its name, so any other name is an error. */
type UnknownNames<Columns> = Exclude<keyof Columns, Term>;

export function defineList<Columns extends ColumnSpecs>(
  definition: ListDefinition<Columns> &
    ([UnknownNames<Columns>] extends [never] ? unknown : { hasColumnsThatAreNotTerms: UnknownNames<Columns> }),
): List<RowFrom<Columns>> {
  return definition;
}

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
