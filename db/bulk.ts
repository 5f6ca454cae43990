import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { getTableColumns, getTableName, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { toSnakeCase } from "drizzle-orm/casing";
import type { PgTable } from "drizzle-orm/pg-core";
import { chunksOf } from "@/lib/collections";
import { invariant, present } from "@/lib/refusal";
import { driverOf, type Tx } from "./client";

// In all three writers the first row decides which columns are written, and the other rows must have the same.

const ROWS_PER_STATEMENT = 10_000;
const ROWS_PER_COPY_CHUNK = 1_000;

// As text, because the driver under Drizzle cannot send an array of dates.
const arrayLiteral = (values: readonly (string | number)[]): string =>
  `{${values.map((value) => (typeof value === "number" ? value : `"${value.replace(/["\\]/g, "\\$&")}"`)).join(",")}}`;

/** `column = any(values)` as one parameter, however many values there are. */
export const anyOf = (column: SQLWrapper, values: readonly (string | number)[]): SQL =>
  sql`${column} = any(${arrayLiteral(values)})`;

const COPY_ESCAPES: Record<string, string> = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };

const copyText = (value: unknown): string =>
  typeof value === "string" ? value.replace(/[\\\t\n\r]/g, (char) => COPY_ESCAPES[char] ?? char) : String(value);

/** COPY. PostgreSQL refuses it under row-level security, so it is for the depository alone. */
export async function copyRows<T extends PgTable>(tx: Tx, table: T, rows: readonly T["$inferInsert"][]): Promise<void> {
  if (!rows[0]) return;
  const columns = Object.keys(rows[0]).map((key) => ({ key, column: present(getTableColumns(table)[key], key) }));
  const line = (row: Record<string, unknown>): string =>
    columns
      .map(({ key, column }) =>
        row[key] === undefined || row[key] === null ? "\\N" : copyText(column.mapToDriverValue(row[key])),
      )
      .join("\t");
  function* text(): Generator<string> {
    for (const chunk of chunksOf(rows, ROWS_PER_COPY_CHUNK)) yield `${chunk.map(line).join("\n")}\n`;
  }
  const names = columns.map(({ key }) => `"${toSnakeCase(key)}"`).join(", ");
  const target = await driverOf(tx)
    .unsafe(`copy "${getTableName(table)}" (${names}) from stdin`)
    .writable();
  await pipeline(Readable.from(text()), target);
}

const identifier = (key: string): SQLWrapper => sql.identifier(toSnakeCase(key));

function recordset(table: PgTable, keys: string[], rows: Record<string, unknown>[]): SQL {
  invariant(
    rows.every((row) => Object.keys(row).length === keys.length),
    "rows written together have the same columns",
  );
  const names = keys.map((key) => [key, toSnakeCase(key)] as const);
  const records = rows.map((row) => Object.fromEntries(names.map(([key, name]) => [name, row[key] ?? null])));
  return sql`json_populate_recordset(null::${table}, ${JSON.stringify(records)}::json)`;
}

/** A bulk insert that row-level security checks. */
export async function insertRows<T extends PgTable>(
  tx: Tx,
  table: T,
  rows: readonly T["$inferInsert"][],
): Promise<void> {
  const keys = Object.keys(rows[0] ?? {});
  const names = sql.join(keys.map(identifier), sql`, `);
  for (const chunk of chunksOf(rows, ROWS_PER_STATEMENT)) {
    await tx.execute(sql`insert into ${table} (${names}) select ${names} from ${recordset(table, keys, chunk)}`);
  }
}

export async function updateRows<T extends PgTable>(
  tx: Tx,
  table: T,
  matchOn: (keyof T["$inferSelect"] & string)[],
  rows: readonly Partial<T["$inferSelect"]>[],
): Promise<void> {
  const keys = Object.keys(rows[0] ?? {});
  const changes = keys
    .filter((key) => !matchOn.includes(key))
    .map((key) => sql`${identifier(key)} = given.${identifier(key)}`);
  const matches = matchOn.map((key) => sql`${table}.${identifier(key)} = given.${identifier(key)}`);
  for (const chunk of chunksOf(rows, ROWS_PER_STATEMENT)) {
    await tx.execute(
      sql`update ${table} set ${sql.join(changes, sql`, `)} from ${recordset(table, keys, chunk)} as given
          where ${sql.join(matches, sql` and `)}`,
    );
  }
}

/** Takes `count` numbers from a table's identity, and hands them out in rising order. */
export async function reserveIds(tx: Tx, table: PgTable, count: number): Promise<() => number> {
  const sequence = `${getTableName(table)}_id_seq`;
  const rows =
    count === 0
      ? []
      : await tx.execute<{ id: string }>(
          sql`select nextval(${sequence}::regclass) as id from generate_series(1, ${count}::integer)`,
        );
  let next = 0;
  return () => Number(present(rows[next++], "a reserved id").id);
}
