import { fileURLToPath } from "node:url";
import { type MigrationMeta, readMigrationFiles } from "drizzle-orm/migrator";
import type postgres from "postgres";
import { invariant } from "@/lib/refusal";
import { MIGRATION_LOCK } from "./locks";
import { openClient } from "./settings";

export const knownMigrations = (): MigrationMeta[] =>
  readMigrationFiles({ migrationsFolder: fileURLToPath(new URL("migrations", import.meta.url)) });

/** Drizzle's files and its journal table. Its own migrator cannot stop part way, or join a transaction, as a restore needs. */
export async function applyMigrations(client: postgres.TransactionSql, count?: number): Promise<void> {
  await client`create schema if not exists drizzle`;
  await client`create table if not exists drizzle.__drizzle_migrations (id serial primary key, hash text not null, created_at bigint)`;
  const [applied, known] = [await client`select from drizzle.__drizzle_migrations`, knownMigrations()];
  invariant(applied.length <= known.length, "the database is not of a later release than this one");
  for (const { sql: statements, hash, folderMillis } of known.slice(applied.length, count)) {
    for (const statement of statements) await client.unsafe(statement);
    await client`insert into drizzle.__drizzle_migrations (hash, created_at) values (${hash}, ${folderMillis})`;
  }
}

/** Safe to run from several processes at once. */
export async function migrateDatabase(url: string): Promise<void> {
  const pool = openClient(url);
  try {
    await pool.begin(async (client) => {
      await client`select pg_advisory_xact_lock(${MIGRATION_LOCK}, 0)`;
      await applyMigrations(client);
    });
  } finally {
    await pool.end();
  }
}
