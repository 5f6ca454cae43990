import { sql } from "drizzle-orm";
import {
  bigint,
  type CheckBuilder,
  check,
  customType,
  date,
  numeric,
  type PgColumn,
  timestamp,
} from "drizzle-orm/pg-core";
import type { Choices } from "@/lib/choices";

/** Yuan or shares, exact to two decimals, read and written as text. */
export const amount = () => numeric({ precision: 22, scale: 2 });

export const day = () => date({ mode: "string" });

/** Business time: the Shanghai wall clock, which in a sandbox is not the real one. */
export const moment = () => timestamp({ mode: "string", precision: 0 });

export const wallTime = () => timestamp({ mode: "string", withTimezone: true });

export const bytea = customType<{ data: Buffer }>({ dataType: () => "bytea" });

export const bigId = () => bigint({ mode: "number" });

/** An identity that is generated "by default" and not "always", so that a bulk write can reserve its numbers first and COPY them in. */
export const bigKey = () => bigId().primaryKey().generatedByDefaultAsIdentity();

/** A CHECK constraint that keeps a column to the keys of its choices. Changing them then calls for a migration. */
export function oneOf(name: string, column: PgColumn, choices: Choices): CheckBuilder {
  const literals = Object.keys(choices).map((key) => `'${key}'`);
  return check(name, sql`${column} in (${sql.raw(literals.join(", "))})`);
}
