import postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrateDatabase } from "@/db/migrate";
import { readBatch } from "@/server/files/jrt0017/batch";
import { checkBackup, restoreBackup } from "@/server/platform/backup/restore";
import { freshDatabase, Market } from "@/test/market";

test("a past day of release 0.1.0 downloads, and is the same a day later", async () => {
  const { db, url } = await freshDatabase("template0");
  const path = "test/releases/0.1.0.backup";
  await restoreBackup(url, path, await checkBackup(path));
  await migrateDatabase(url);
  const m = new Market(db);
  const [{ login }] = await m.sql(`select login from users join organisations on organisations.id = org_id
    where roles = '{distributor}' order by users.id limit 1`);
  async function fetchDay() {
    const input = JSON.stringify({ date: "2026-09-28", registrar: "99" });
    return Buffer.from(await (await m.download(login, "distributor.files.outgoing", { input })).arrayBuffer());
  }
  const sent = await fetchDay();
  const { files } = await readBatch("day.zip", sent);
  expect(files.filter(({ records }) => records.length > 0).map(({ type }) => type)).toEqual(
    expect.arrayContaining(["05", "07"]),
  );
  await m.sql("update lof_participants set file_version = '20'");
  await m.at("09-30 12:00");
  expect(await fetchDay()).toEqual(sent);
});

test("an upgrade leaves a sent file's rejections unanswered, and answers those of a file that is still to go", async () => {
  const { url } = await freshDatabase("template0");
  const client = postgres(url, { max: 1, onnotice: () => {} });
  onTestFinished(() => client.end());
  await client.begin((tx) => applyMigrations(tx, 7));
  await client.begin((tx) =>
    tx.unsafe(`set local session_replication_role = replica;
      insert into step_runs values ('2026-09-29', 'lof.register', '2026-09-29 12:00', 0, 0, 0);
      insert into file_records (org_id, registrar, file_type, business_code, date, serial_no, return_code, fields)
      select 1, '99', '03', '022', date::date, serial_no, return_code, jsonb_build_object('ApplicationAmount', amount)
      from (values
        ('2026-09-28', 'sent', '0000', '1'), ('2026-09-28', 'sent', '0139', '2'), ('2026-09-28', 'alone', '0009', '1'),
        ('2026-09-29', 'other', '0000', '1'), ('2026-09-29', 'other', '0139', '2'),
        ('2026-09-29', 'same', '0000', '1'), ('2026-09-29', 'same', '0139', '1')
      ) as given (date, serial_no, return_code, amount)`),
  );
  await migrateDatabase(url);
  const unanswered =
    await client`select serial_no || ' ' || return_code as record from file_records where superseded order by id`;
  expect(unanswered.map(({ record }) => record)).toEqual(["sent 0139", "same 0139"]);
});
