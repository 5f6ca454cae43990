import { createHash } from "node:crypto";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type MigrationMeta, readMigrationFiles } from "drizzle-orm/migrator";
import { expect, onTestFinished, test } from "vitest";
import { freshDatabase } from "@/test/market";
import { removeFolder, scratchFolder } from "@/test/portal-process";
import { appliedHashes, applyMigrations, knownMigrations, migrateDatabase, requireUnchanged } from "./migrate";
import { openClient } from "./settings";

/** What release 0.1.0 stored in the databases that it made. */
const RELEASED_HASHES = [
  "eeff3ef33e279d0a250705af6386e29b394a79d915e9b7898bdc475090dd585e",
  "e6ab6fafb68b207a34400d4c28146890763a297ab354fe5cdf81a91f6700a584",
  "4342582acfe99856cca8793022d01a1eac087001e331f302614ba5004d55e51e",
  "5b165ec4cf56807a9f8793fccd334d1dd9ef7393d78e20e5220556513b34b91b",
  "7d043e3c3fae448ae0f8b3d4d5095f520c07f8ab52612358605736af4e0582e1",
];

/** The migrations of a checkout in which each file has been rewritten. */
function checkedOut(rewrite: (sql: string, name: string) => string): MigrationMeta[] {
  const folder = scratchFolder();
  onTestFinished(() => removeFolder(folder));
  cpSync("db/migrations", folder, { recursive: true });
  for (const name of readdirSync(folder).filter((file) => file.endsWith(".sql")))
    writeFileSync(join(folder, name), rewrite(readFileSync(join(folder, name), "utf8"), name));
  return readMigrationFiles({ migrationsFolder: folder });
}

const withCrlf = (sql: string): string => sql.replace(/\r?\n/g, "\r\n");

test("a released database opens, whichever line ends either checkout has", () => {
  const windows = checkedOut(withCrlf);
  const windowsHashes = windows.map(({ hash }) => hash);
  expect(windowsHashes).not.toContain(RELEASED_HASHES[0]);
  expect(() => requireUnchanged(knownMigrations(), RELEASED_HASHES)).not.toThrow();
  expect(() => requireUnchanged(windows, RELEASED_HASHES)).not.toThrow();
  expect(() => requireUnchanged(knownMigrations(), windowsHashes)).not.toThrow();
});

test("an edited file is named, unless it has yet to be applied", () => {
  const edited = checkedOut((sql, name) => (name.startsWith("0003") ? `${sql}\nselect 1;` : sql));
  expect(() => requireUnchanged(edited, RELEASED_HASHES)).toThrow("MIGRATION_CHANGED: db/migrations/0003_indexes.sql");
  expect(() => requireUnchanged(edited, RELEASED_HASHES.slice(0, 3))).not.toThrow();
});

test("later migrations are applied only on top of unchanged ones", async () => {
  const { url } = await freshDatabase("template0");
  const pool = openClient(url);
  onTestFinished(() => pool.end());
  await pool.begin((client) => applyMigrations(client, RELEASED_HASHES.length));

  const otherHash = createHash("sha256").update("another file").digest("hex");
  await pool`update drizzle.__drizzle_migrations set hash = ${otherHash} where id = 1`;
  await expect(migrateDatabase(url)).rejects.toThrow("0000_tables.sql differs");
  expect(await appliedHashes(pool)).toHaveLength(RELEASED_HASHES.length);

  await pool`update drizzle.__drizzle_migrations set hash = ${RELEASED_HASHES[0]} where id = 1`;
  await migrateDatabase(url);
  expect(await appliedHashes(pool)).toHaveLength(knownMigrations().length);
});
