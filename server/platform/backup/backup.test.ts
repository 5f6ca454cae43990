import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { migrateDatabase } from "@/db/migrate";
import { formOf } from "@/server/platform/applications/records";
import { parseStored } from "@/server/platform/validation/stored";
import { applicationForms } from "@/server/rulebooks";
import { a1, SH } from "@/test/base-market";
import { busyMarket } from "@/test/busy-market";
import { contentsOf } from "@/test/contents";
import { effectOf } from "@/test/effects";
import { codeOf, freshDatabase, Market, openMarket } from "@/test/market";
import { jiesuan, removeFolder, scratchFolder } from "@/test/portal-process";
import { writeBackup } from "./backup";
import { checkBackup, restoreBackup } from "./restore";

function scratchPath() {
  const folder = scratchFolder();
  onTestFinished(() => removeFolder(folder));
  return join(folder, "backup");
}

async function restored(path) {
  const { db, url } = await freshDatabase("template0");
  await restoreBackup(url, path, await checkBackup(path));
  await migrateDatabase(url);
  return new Market(db);
}

test("every row of every table comes back, and business goes on from there", async () => {
  const { m, fileIds } = await busyMarket();
  const path = scratchPath();
  await writeBackup(m.db, path);
  const copy = await restored(path);
  expect([await contentsOf(copy, ["sessions"]), statSync(path).mode & 0o777]).toEqual([
    await contentsOf(m, ["sessions"]),
    0o600,
  ]);
  expect(
    await (await copy.download("q", "common.files.get", { input: JSON.stringify({ fileId: fileIds[1] }) })).text(),
  ).toBe("secret paper");
  await copy.order("a", "broker", { fund: SH, account: a1, amount: "1000" });
  await copy.at("10-13 10:00");
  expect(await copy.brokenChecks()).toEqual([]);
  await expect(copy.sql("delete from entries")).rejects.toMatchObject({ cause: { message: "entries is append-only" } });
});

test("one taken while cash moves is of a single moment", async () => {
  const m = await openMarket();
  const path = scratchPath();
  let isDone = false;
  const paying = (async () => {
    while (!isDone) await m.payIn("OF-A", "1");
  })();
  await m.payIn("OF-B", "1");
  await writeBackup(m.db, path).finally(() => {
    isDone = true;
  });
  await paying;
  const copy = await restored(path);
  const payments = await copy.rows("operator", "common.audit", { procedure: "operator.cash.payIn" });
  expect([await copy.brokenChecks(), await copy.cash("OF-A")]).toEqual([[], `${payments.length - 1}.00`]);
});

test("a damaged file is refused, and so is a database in use", async () => {
  const { db, url } = await freshDatabase("market");
  const path = scratchPath();
  await writeBackup(db, path);
  expect(await codeOf(restoreBackup(url, path, await checkBackup(path)))).toBe("DATABASE_IN_USE");
  const whole = readFileSync(path);
  const plain = gunzipSync(readFileSync(path));
  const altered = Buffer.from(plain.toString("latin1").replace("DEMO-1", "DEMO-9"), "latin1");
  for (const bytes of [
    whole.subarray(0, -20),
    gzipSync(plain.subarray(0, -37)),
    gzipSync(altered),
    gzipSync(""),
    Buffer.from("hello"),
  ]) {
    writeFileSync(path, bytes);
    expect(await codeOf(checkBackup(path))).toBe("BACKUP_DAMAGED");
  }
});

test.each(readdirSync("test/releases"))(
  "the backup of release %s opens, proves, and can be backed up again",
  async (name) => {
    const { db, url } = await freshDatabase("template0");
    const path = scratchPath();
    const run = (...args) => jiesuan(args, { DATABASE_URL: url }).done;
    expect(await run("restore", `test/releases/${name}`)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('"ok": true'),
    });
    const m = new Market(db);
    expect(await m.holding("A100000001", "600000")).toBe("5800000");
    const filed = await m.sql("select form, data from applications where submitted_at is not null");
    expect(filed).not.toEqual([]);
    for (const application of filed)
      expect(parseStored(formOf(applicationForms, application).fields, application.data)).toEqual(application.data);
    await m.at("09-29 23:30");
    expect([await m.holding("A100000001", "600000"), await m.brokenChecks()]).toEqual(["5700000", []]);
    expect([(await run("backup", path)).code, (await checkBackup(path)).format]).toEqual([0, "jiesuan-backup-1"]);
  },
);

// Release 0.1.0 wrote this backup of the base market, with a payment and a file of orders waiting for A's checker.
test("requests that were waiting under release 0.1.0 are shown with their effects, and can be approved", async () => {
  const { db, url } = await freshDatabase("template0");
  const restoring = jiesuan(["restore", "test/waiting-approvals-0.1.0.backup"], { DATABASE_URL: url });
  expect(await restoring.done).toMatchObject({ code: 0 });
  const market = new Market(db);
  const totals = [];
  for (const { id } of await market.rows("a.checker", "common.approvals.list", { status: "pending" })) {
    const { tables, fingerprint } = await effectOf(market, "a.checker", "common.approvals.approve", { id });
    totals.push(tables[0].totals);
    await market.call("a.checker", "common.approvals.approve", { id, expectedEffect: fingerprint });
  }
  expect(totals).toMatchObject([{ amount: "3000.00" }, { in: "7.00" }]);
  expect([await market.cash("OF-A"), (await market.rows("a", "broker.orders.list")).length]).toEqual(["7.00", 2]);
  const oldestRow = (await market.rows("a", "common.audit", { procedure: "broker.cash.payIn" })).at(-1);
  expect(oldestRow.summary.en).toContain("Account: OF-A; Amount: 7.00");
});
