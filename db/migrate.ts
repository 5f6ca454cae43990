import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { type MigrationMeta, readMigrationFiles } from "drizzle-orm/migrator";
import type postgres from "postgres";
import { invariant, Refusal } from "@/lib/refusal";
import { verbatim } from "@/lib/text";
import { MIGRATION_LOCK } from "./locks";
import journal from "./migrations/meta/_journal.json" with { type: "json" };
import { openClient } from "./settings";

/** Drizzle splits a migration's file into statements at this mark. */
const STATEMENT_BREAK = "--> statement-breakpoint";

export const knownMigrations = (): MigrationMeta[] =>
  readMigrationFiles({ migrationsFolder: fileURLToPath(new URL("migrations", import.meta.url)) });

/**
 * The stored hash is the SHA-256 of the file as it was checked out. Git may check out the same file with LF on one
 * machine and CRLF on another, so both count as the same migration.
 */
function hasHash(migration: MigrationMeta, storedHash: string): boolean {
  if (migration.hash === storedHash) return true;
  const lines = migration.sql.join(STATEMENT_BREAK).split(/\r?\n/);
  return ["\n", "\r\n"].some(
    (lineEnd) => createHash("sha256").update(lines.join(lineEnd)).digest("hex") === storedHash,
  );
}

/** The hashes of the migrations that a database has had, oldest first. */
export async function appliedHashes(client: postgres.Sql | postgres.TransactionSql): Promise<string[]> {
  const rows = await client<{ hash: string }[]>`select hash from drizzle.__drizzle_migrations order by id`;
  return rows.map(({ hash }) => hash);
}

/** A migration is applied only once, so an edit made to its file afterwards would never reach the database. */
export function requireUnchanged(known: MigrationMeta[], applied: string[]): void {
  for (const [index, migration] of known.entries()) {
    const storedHash = applied[index];
    if (storedHash === undefined || hasHash(migration, storedHash)) continue;
    const file = `db/migrations/${journal.entries[index]?.tag}.sql`;
    throw new Refusal(
      "MIGRATION_CHANGED",
      verbatim(
        `${file} differs from the migration that was applied to this database. ` +
          "Use the release that made the database, or put the file back as it was and make the change in a new migration.",
      ),
    );
  }
}

/**
 * Applies the migrations that the database lacks, or only those among the first `count`. It uses Drizzle's files and
 * journal table, but not its migrator, which cannot stop part way or join a transaction, as a restore needs.
 */
export async function applyMigrations(client: postgres.TransactionSql, count?: number): Promise<void> {
  await client`create schema if not exists drizzle`;
  await client`create table if not exists drizzle.__drizzle_migrations (id serial primary key, hash text not null, created_at bigint)`;
  const applied = await appliedHashes(client);
  const known = knownMigrations();
  invariant(applied.length <= known.length, "the database is not of a later release than this one");
  requireUnchanged(known, applied);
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
