import { pipeline } from "node:stream/promises";
import { setImmediate as nextTurn } from "node:timers/promises";
import { getTableColumns, getTableName, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { toSnakeCase } from "drizzle-orm/casing";
import { type PgColumn, PgDialect, type PgTable } from "drizzle-orm/pg-core";
import { chunksOf } from "@/lib/collections";
import { invariant, present } from "@/lib/refusal";
import { type DepositoryTx, driverOf, type Tx } from "./client";
import { allFinished } from "./overlap";

// Reading and writing many rows at once. In `copyRows`, `insertRows` and `updateRows` the first row decides which
// columns are written, and the other rows must have the same.

const dialect = new PgDialect({ casing: "snake_case" });
const ROWS_PER_STATEMENT = 10_000;
const COPY_CHUNK_LENGTH = 32_000;

// As text, because the driver under Drizzle cannot send an array of dates.
const arrayLiteral = (values: readonly (string | number)[]): string =>
  `{${values.map((value) => (typeof value === "number" ? value : `"${value.replace(/["\\]/g, "\\$&")}"`)).join(",")}}`;

/** One number or decimal for each item, as the text of an SQL array. Numbers need no quoting, which saves a pass. */
export function numberArray<Item>(items: readonly Item[], numberOf: (item: Item) => number | string): string {
  return `{${items.map(numberOf).join(",")}}`;
}

/** What a column holds, so that a misspelt status does not compile. An expression may be compared with anything. */
type ValueOf<Tested> = Tested extends { _: { data: infer Data extends string | number } } ? Data : string | number;

/** `column = any(values)` as one parameter, however many values there are. */
export const anyOf = <Tested extends SQLWrapper>(column: Tested, values: readonly ValueOf<Tested>[]): SQL =>
  sql`${column} = any(${arrayLiteral(values)})`;

const COPY_ESCAPES: Record<string, string> = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };

const NEEDS_ESCAPE = /[\\\t\n\r]/;

const copyText = (text: string): string =>
  NEEDS_ESCAPE.test(text) ? text.replace(/[\\\t\n\r]/g, (char) => COPY_ESCAPES[char] ?? char) : text;

/** Leaves out generated columns, which a row that was read from the table has, and which may not be written. */
const writtenKeys = (table: PgTable, row: object): string[] =>
  Object.keys(row).filter((key) => !getTableColumns(table)[key]?.generated);

/** How a column's values become COPY text. It is chosen once for the column, and not again for each of a million cells. */
function cellWriter(column: PgColumn): (value: unknown) => string {
  if (/^(numeric|integer|bigint|boolean|date|timestamp)/.test(column.getSQLType())) return String;
  return column.dataType === "string"
    ? (value) => copyText(value as string)
    : (value) => copyText(String(column.mapToDriverValue(value)));
}

/** COPY, which PostgreSQL refuses under row-level security. A tenant has `insertRows`. */
export const copyRows = <T extends PgTable>(
  tx: DepositoryTx,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> => copyEach(tx, table, rows, (row) => row);

/** COPY of rows that are made one by one, while PostgreSQL takes in those before. */
export const copyEach = <T extends PgTable, Item>(
  tx: DepositoryTx,
  table: T,
  items: readonly Item[],
  rowOf: (item: Item) => T["$inferInsert"],
): Promise<void> => send(tx, copyOf(table, items, rowOf));

/** A COPY that has yet to be sent. With no rows there is none. */
export type Copy = { statement: string; text: Iterable<string> } | undefined;

async function send(tx: DepositoryTx, copy: Copy): Promise<void> {
  if (copy) await pipeline(copy.text, await driverOf(tx).unsafe(copy.statement).writable());
}

/** Makes all the text now, giving way to the connection's traffic between its pieces. */
async function writtenOut(copies: Copy[]): Promise<Copy[]> {
  const ready: Copy[] = [];
  for (const { statement, text } of copies.filter((copy) => copy !== undefined)) {
    const pieces: string[] = [];
    for (const piece of text) {
      pieces.push(piece);
      await nextTurn();
    }
    ready.push({ statement, text: pieces });
  }
  return ready;
}

/** Several COPYs in turn. Node makes the others' text while PostgreSQL works on the first, so put the slowest first. */
export async function copyAll(tx: DepositoryTx, slowest: Copy, ...others: Copy[]): Promise<void> {
  const [, ready] = await allFinished(send(tx, slowest), writtenOut(others));
  for (const copy of ready) await send(tx, copy);
}

export function copyOf<T extends PgTable, Item>(
  table: T,
  items: readonly Item[],
  rowOf: (item: Item) => T["$inferInsert"],
): Copy {
  if (items.length === 0) return undefined;
  const first = rowOf(items[0] as Item);
  const keys = writtenKeys(table, first);
  const writers = keys.map((key) => cellWriter(present(getTableColumns(table)[key], key)));
  function* text(): Generator<string> {
    let lines = "";
    for (let count = 0; count < items.length; count += 1) {
      const row: Record<string, unknown> = count === 0 ? first : rowOf(items[count] as Item);
      for (let index = 0; index < keys.length; index += 1) {
        const value = row[keys[index] as string];
        lines += value === undefined || value === null ? "\\N" : (writers[index] as (cell: unknown) => string)(value);
        lines += index === keys.length - 1 ? "\n" : "\t";
      }
      if (lines.length < COPY_CHUNK_LENGTH && count < items.length - 1) continue;
      yield lines;
      lines = "";
    }
  }
  const names = keys.map((key) => `"${toSnakeCase(key)}"`).join(", ");
  return { statement: `copy "${getTableName(table)}" (${names}) from stdin`, text: text() };
}

const identifier = (key: string): SQLWrapper => sql.identifier(toSnakeCase(key));

function recordset(table: PgTable, keys: string[], rows: Record<string, unknown>[]): SQL {
  const width = Object.keys(rows[0] ?? {}).length;
  invariant(
    rows.every((row) => Object.keys(row).length === width),
    "rows written together have the same columns",
  );
  const columns: Record<string, PgColumn> = getTableColumns(table);
  // The rows go as they are, under their own keys, and only these columns are read from them.
  const shape = keys.map((key) => `"${key}" ${present(columns[key], key).getSQLType()}`).join(", ");
  return sql`json_to_recordset(${JSON.stringify(rows)}::json) as given (${sql.raw(shape)})`;
}

const given = (key: string): SQL => sql`given.${sql.identifier(key)}`;

/** A bulk insert that row-level security checks. */
export async function insertRows<T extends PgTable>(
  tx: Tx,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> {
  const keys = writtenKeys(table, rows[0] ?? {});
  const names = sql.join(keys.map(identifier), sql`, `);
  for (const chunk of chunksOf(rows, ROWS_PER_STATEMENT)) {
    await tx.execute(
      sql`insert into ${table} (${names}) select ${sql.join(keys.map(given), sql`, `)} from ${recordset(table, keys, chunk)}`,
    );
  }
}

export async function updateRows<T extends PgTable>(
  tx: Tx,
  table: T,
  matchOn: (keyof T["$inferSelect"] & string)[],
  rows: readonly Partial<T["$inferSelect"]>[],
): Promise<void> {
  await updateRowsIf(tx, table, matchOn, rows, () => sql`true`);
}

/** As `updateRows`, for the rows that meet a condition on their stored and given values. Returns how many did. */
export async function updateRowsIf<T extends PgTable>(
  tx: Tx,
  table: T,
  matchOn: string[],
  rows: readonly Partial<T["$inferSelect"]>[],
  condition: (givenValue: (key: string) => SQL) => SQL,
): Promise<number> {
  const keys = Object.keys(rows[0] ?? {});
  const changes = keys.filter((key) => !matchOn.includes(key)).map((key) => sql`${identifier(key)} = ${given(key)}`);
  const matches = matchOn.map((key) => sql`${table}.${identifier(key)} = ${given(key)}`);
  let updated = 0;
  for (const chunk of chunksOf(rows, ROWS_PER_STATEMENT)) {
    const { count } = await tx.execute(
      sql`update ${table} set ${sql.join(changes, sql`, `)} from ${recordset(table, keys, chunk)}
          where ${sql.join(matches, sql` and `)} and ${condition(given)}`,
    );
    updated += count;
  }
  return updated;
}

/** Takes `count` numbers from a table's identity, and hands them out in rising order. */
export async function reserveIds(tx: Tx, table: PgTable, count: number): Promise<() => number> {
  const sequence = `${getTableName(table)}_id_seq`;
  // The numbers are consecutive unless another transaction drew at the same moment. If they are, the first is enough,
  // and PostgreSQL need not send a million of them.
  const [taken] =
    count === 0
      ? []
      : await tx.execute<{ first: string; each: string[] | null }>(
          sql`select min(id) as first, case when max(id) - min(id) >= count(*) then array_agg(id order by id) end as each
      from (select nextval(${sequence}::regclass) as id from generate_series(1, ${count}::integer)) as drawn`,
        );
  const first = Number(taken?.first);
  let used = 0;
  return () => {
    invariant(used < count, "an id was reserved");
    used += 1;
    return taken?.each ? Number(taken.each[used - 1]) : first + used - 1;
  };
}

/** A query's rows as plain arrays of the driver's values. */
export function selectValues<Row extends unknown[]>(tx: Tx, query: SQL): Promise<Row[]> {
  const { sql: text, params } = dialect.sqlToQuery(query);
  return driverOf(tx)
    .unsafe(text, params as never[])
    .values() as unknown as Promise<Row[]>;
}

/**
 * Rows of one table, whole or with `only` these columns. It is several times faster than the query builder, which maps
 * each cell. `rest` is what follows the table's name, such as a WHERE clause.
 */
export async function selectRows<T extends PgTable, Key extends keyof T["$inferSelect"] = keyof T["$inferSelect"]>(
  tx: Tx,
  table: T,
  rest: SQL,
  only?: readonly Key[],
): Promise<Pick<T["$inferSelect"], Key>[]> {
  const columns = Object.entries<PgColumn>(getTableColumns(table)).filter(
    ([key]) => only?.includes(key as Key) ?? true,
  );
  const list = sql.raw(columns.map(([key]) => `"${getTableName(table)}"."${toSnakeCase(key)}" as "${key}"`).join(", "));
  const rows = await tx.execute<Record<string, unknown>>(sql`select ${list} from ${table} ${rest}`);
  const bigintKeys = columns.filter(([, column]) => column.getSQLType() === "bigint").map(([key]) => key);
  for (const row of rows) {
    for (const key of bigintKeys) {
      if (row[key] !== null) row[key] = Number(row[key]);
    }
  }
  return [...rows] as Pick<T["$inferSelect"], Key>[];
}
