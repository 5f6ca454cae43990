import { randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import postgres from "postgres";
import { expect, inject, onTestFinished, test } from "vitest";
import { schemaState } from "@/server/cli/schema-state";
import { workerUrl } from "@/server/cli/worker-url";
import { writeBackup } from "@/server/platform/backup/backup";
import { checkBackup, restoreBackup } from "@/server/platform/backup/restore";
import { a1 } from "@/test/base-market";
import { startExternal } from "@/test/external-postgres";
import { freshDatabase, Market, outcomeOf } from "@/test/market";
import { connect, disconnect } from "./client";
import { migrateDatabase } from "./migrate";
import { openClient, settingsOf } from "./settings";

const { Client } = createRequire(createRequire(import.meta.url).resolve("graphile-worker"))("pg");

const HOSTILE = {
  default_transaction_isolation: "repeatable read",
  default_transaction_read_only: "on",
  default_transaction_deferrable: "on",
  synchronous_commit: "off",
  statement_timeout: "1",
  lock_timeout: "1",
  idle_in_transaction_session_timeout: "1",
  idle_session_timeout: "1",
  transaction_timeout: "1",
  exit_on_error: "on",
  search_path: "nowhere",
  row_security: "off",
  standard_conforming_strings: "off",
  array_nulls: "off",
  transform_null_equals: "on",
  TimeZone: "America/Lima",
  client_encoding: "LATIN1",
  DateStyle: "German, DMY",
  IntervalStyle: "sql_standard",
  bytea_output: "escape",
  extra_float_digits: "-10",
};

async function databaseWith(defaults, template = "market") {
  const { db, url } = await freshDatabase(template);
  const admin = postgres(inject("postgresUrl"), { max: 1 });
  for (const [name, value] of Object.entries(defaults))
    await admin.unsafe(`alter database ${url.split("/").at(-1)} set ${name} = '${value}'`);
  await admin.end();
  return { db, url };
}

const SHOW = `select ${Object.keys(HOSTILE).map((name) => `current_setting('${name}') as "${name}"`)}`;

async function settingsSeenBy(client) {
  const [seen] = await client.unsafe(SHOW).finally(() => client.end());
  return { ...seen };
}

test("both drivers have the pinned settings, whatever the database and the URL say", async () => {
  const { db, url: plain } = await databaseWith(HOSTILE);
  const url = `${plain}?statement_timeout=1&datestyle=SQL&options=-c%20lock_timeout%3D1`;
  const pinned = await settingsOf(db.$client);
  expect(pinned).toMatchObject({ default_transaction_isolation: "read committed", synchronous_commit: "on" });
  expect(await settingsSeenBy(openClient(url))).toEqual(pinned);
  expect(await settingsSeenBy(connect(url).$client)).toEqual(pinned);
  const worker = new Client({ connectionString: await workerUrl(url, db) });
  await worker.connect();
  expect((await worker.query(SHOW).finally(() => worker.end())).rows).toEqual([pinned]);
});

test.each([
  ["local", "on"],
  ["remote_write", "on"],
  ["remote_apply", "remote_apply"],
])("a synchronous_commit of %s becomes %s", async (given, used) => {
  const { url } = await databaseWith({ synchronous_commit: given }, "empty");
  expect((await settingsSeenBy(openClient(url))).synchronous_commit).toBe(used);
});

test.each([
  ["repeatable read", { default_transaction_isolation: "repeatable read" }],
  ["serializable", { default_transaction_isolation: "serializable" }],
  ["everything hostile", HOSTILE],
])("under %s, one of three racing redemptions gets the shares", async (_name, defaults) => {
  const m = new Market((await databaseWith(defaults)).db);
  await m.give(a1, "501888", "41239");
  const redeem = () => outcomeOf(m.order("a", "broker", { fund: "501888", account: a1, shares: "40000" }));
  // Opens the connections first, so that the orders really do start together.
  await Promise.all([1, 2, 3].map(() => m.sql("select pg_sleep(0.05)")));
  const outcomes = await Promise.all([redeem(), redeem(), redeem()]);
  expect(outcomes.sort()).toEqual(["INSUFFICIENT_SHARES", "INSUFFICIENT_SHARES", "accepted"]);
  await m.at("09-30 09:00");
  expect(await m.brokenChecks()).toEqual([]);
});

test("backup, restore and migration work under hostile defaults", async () => {
  const source = new Market((await databaseWith(HOSTILE)).db);
  await source.file("a", Buffer.of(0, 92, 255), "文件.bin");
  const path = join(tmpdir(), `jiesuan-${randomUUID()}.backup`);
  onTestFinished(() => rm(path, { force: true }));
  await writeBackup(source.db, path);

  const { db, url } = await databaseWith(HOSTILE, "template0");
  await restoreBackup(url, path, await checkBackup(path));
  await migrateDatabase(url);
  const restored = new Market(db);
  expect(await schemaState(url)).toBe("current");
  expect(await restored.sql("select name, content from files where name = '文件.bin'")).toEqual([
    { name: "文件.bin", content: Buffer.of(0, 92, 255) },
  ]);
  expect(await restored.brokenChecks()).toEqual([]);
});

test("the oldest supported server takes the settings from a user who is no superuser", async () => {
  const { url, stop } = await startExternal();
  const db = connect(url);
  onTestFinished(() => disconnect(db).then(stop));
  await migrateDatabase(url);
  expect(await new Market(db).sql("show search_path")).toEqual([{ search_path: "public" }]);
});
