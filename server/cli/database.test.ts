import { join } from "node:path";
import postgres from "postgres";
import { expect, onTestFinished, test, vi } from "vitest";
import { checkBackup } from "@/server/platform/backup/restore";
import { codeOf, freshDatabase, Market } from "@/test/market";
import { removeFolder, scratchFolder } from "@/test/portal-process";
import { admin } from "./commands/admin";
import { backup } from "./commands/backup";
import { verify } from "./commands/verify";
import { migrateAndOpen } from "./database";
import { Lifetime } from "./lifetime";

function commandsOn(url) {
  const lifetime = new Lifetime();
  const folder = scratchFolder();
  vi.stubEnv("DATABASE_URL", url).stubEnv("DATA_DIR", folder);
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await lifetime.end();
    removeFolder(folder);
  });
  return { lifetime, file: join(folder, "backup") };
}

test.each(["template0", "empty", undefined])("no command but start installs a database: %s", async (template) => {
  const url = template ? (await freshDatabase(template)).url : "";
  const { lifetime, file } = commandsOn(url);
  expect([
    await codeOf(verify(lifetime)),
    await codeOf(backup(lifetime, file)),
    await codeOf(admin(lifetime, "first")),
  ]).toEqual(Array(3).fill("NO_DATABASE"));
  if (template !== "template0") return;
  const client = postgres(url, { max: 1 });
  onTestFinished(() => client.end());
  expect(await client`select from pg_tables where schemaname = 'public'`).toHaveLength(0);
});

test("an earlier release's database is backed up as it stands, and nothing migrates it", async () => {
  const { db, url } = await freshDatabase("market");
  const m = new Market(db);
  const { lifetime, file } = commandsOn(url);
  const journal = "drizzle.__drizzle_migrations";
  await m.sql(`delete from ${journal} where id = (select max(id) from ${journal})`);
  const { length } = await m.sql(`select from ${journal}`);
  expect([await codeOf(verify(lifetime)), await codeOf(admin(lifetime, "first"))]).toEqual(
    Array(2).fill("DATABASE_TOO_OLD"),
  );
  await backup(lifetime, file);
  expect((await checkBackup(file)).migrations).toHaveLength(length);
});

test("no command opens a database whose migration differs from its file", async () => {
  const { db, url } = await freshDatabase("market");
  const { lifetime, file } = commandsOn(url);
  await new Market(db).sql("update drizzle.__drizzle_migrations set hash = 'another' where id = 2");
  expect([
    await codeOf(migrateAndOpen(lifetime, { url, isOurs: true })),
    await codeOf(verify(lifetime)),
    await codeOf(backup(lifetime, file)),
  ]).toEqual(Array(3).fill("MIGRATION_CHANGED"));
});
