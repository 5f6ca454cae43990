import { type SQL, type SQLWrapper, sql, Table } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import type { Choices } from "@/lib/choices";

// For SQL that the query builder cannot write, so that it still names tables, columns and statuses through their types.

const quoted = (text: string): SQL => sql.raw(`'${text.replaceAll("'", "''")}'`);

/**
 * One key of a set of choices, written into the statement's text: `literal(orderStatuses, "priced")` is `'priced'`.
 * Unlike a parameter, it can stand in an expression that is both selected and grouped by.
 */
export function literal<Key extends string>(_choices: Choices<Key>, key: NoInfer<Key>): SQL<Key> {
  return quoted(key) as SQL<Key>;
}

/**
 * A code for each value of a column, as a CASE: `codeFor(trades.side, { buyer: "B", seller: "S" })`.
 * A value that has no code gives `otherwise`, or null.
 */
export function codeFor<Key extends string>(
  value: SQLWrapper & { _: { data: Key } | { type: Key } },
  codes: Partial<Record<NoInfer<Key>, string>>,
  otherwise?: string,
): SQL {
  const cases = Object.entries(codes).map(([key, code]) => sql`when ${quoted(key)} then ${quoted(String(code))}`);
  const fallback = otherwise === undefined ? sql`null` : quoted(otherwise);
  return sql`case ${value} ${sql.join(cases, sql` `)} else ${fallback} end`;
}

/** A JSON column, or an expression that is typed as one. */
type Json<Shape> = SQLWrapper & { _: { data: Shape } | { type: Shape } };

/** One field of a JSON value, as text. The key is checked against the value's type. */
export function jsonText<Shape, Key extends keyof NonNullable<Shape> & string>(
  json: Json<Shape>,
  key: Key,
): SQL<TextOf<NonNullable<Shape>[Key]>> {
  return sql`(${json} ->> ${quoted(key)})`;
}

type TextOf<Field> = Field extends string ? Field : string;

/** As `jsonText`, for a field that stays JSON, such as an array. */
export function jsonField<Shape, Key extends keyof NonNullable<Shape> & string>(
  json: Json<Shape>,
  key: Key,
): SQL<NonNullable<Shape>[Key] | null> {
  return sql`(${json} -> ${quoted(key)})`;
}

type TableNames = Record<symbol, string>;
const { OriginalName } = (Table as unknown as { Symbol: { OriginalName: symbol } }).Symbol;

/** Declares an `alias()` after FROM or JOIN, as in `"accounts" as "buyer"`. Alone, it renders as its new name only. */
export function aliased(table: PgTable): SQL {
  const original = (table as unknown as TableNames)[OriginalName] ?? "";
  return sql`${sql.identifier(original)} as ${table}`;
}
