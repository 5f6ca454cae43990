import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { aliased } from "@/db/expressions";
import { organisations } from "@/db/schema/access";
import { type Choices, type Role, yesNo } from "@/lib/choices";
import type { PageLink } from "@/lib/page-links";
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

/** A stored link, which a page follows and does not show. */
function link<Source extends SQLWrapper & { _: { data: PageLink } }>(
  value: Source,
): ColumnSpec<PageLink | NullOf<Source>> {
  return { type: "text", value, hidden: true };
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
  link,
};

/**
 * A quicker way to a list's first rows, where no one index has them in order but each of several ranges of an index does.
 * A broker's movements, newest first, are such a list: the index has each of its accounts' entries in order. So the first
 * 50 of each account are read and merged, in place of sorting every entry of every account.
 *
 * It serves until the reader sorts, searches or filters. `from`, `where`, `order` and `key` may stand in for the list's
 * own while the keys are found, where fewer tables are enough for that.
 */
export type IndexRanges = Partial<Pick<ListSource, "from" | "where" | "order" | "key">> & {
  /** Either a range for each value that the query `of` gives for the column `id`, or a range for each predicate. */
  each: { id: SQLWrapper; of: SQL } | SQL[];
  /** Where the ranges' rows interleave: the direction in which the list sorts each part of its key. */
  merged?: ("asc" | "desc")[];
  /** Set where one row can be in several ranges. */
  overlap?: boolean;
};

/**
 * Predicates that together select the rows naming a firm in any of these columns, and of which no row meets two.
 * For the columns keeper and settler they are `keeper = firm`, and `settler = firm and settler <> keeper`.
 * The second column's index then needs only the few rows in which the two differ. Only the last column may be null.
 */
export const disjointPartyPredicates = (columns: SQLWrapper[], orgId: number): SQL[] =>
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
  /** The list's own order. Its last part must be unique, so that pages never overlap. */
  order: SQLWrapper[];
  columns: Columns;
  /** The column that `from` and `to` filter on. */
  dateColumn?: Term;
  /**
   * For a list that can be long: the columns that tell its rows apart. A page's keys are found first, from an index,
   * and cells are then worked out for those rows alone.
   */
  key?: SQLWrapper[];
  ranges?: IndexRanges;
  /**
   * The same rows as several sources that follow one another, as a day file has one for each business. Unless the reader
   * sorts, they are read in turn, so that each can use its own indexes.
   */
  parts?: ListSource[];
};

type ListDefinition<Columns extends ColumnSpecs> = {
  title: Text;
  /** Only a list of how things stood on a day reads `period`. Any other names a `dateColumn`, and is filtered by it. */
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

const firm = alias(organisations, "firm");

export const firmName = (orgId: SQLWrapper): SQL =>
  sql`(select ${firm.name} from ${aliased(firm)} where ${firm.id} = ${orgId})`;

export const firmCode = (orgId: SQLWrapper): SQL =>
  sql`(select ${firm.code} from ${aliased(firm)} where ${firm.id} = ${orgId})`;

/**
 * The same predicate, wrapped so that the planner cannot estimate it and assumes that most rows meet it.
 * Otherwise it may guess that few do, and sort a whole table for one page where it could have followed an index.
 */
export const likely = (predicate: SQL | undefined): SQL =>
  sql`case when ${predicate ?? sql`true`} then true end is not null`;
