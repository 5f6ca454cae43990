import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { migrateDatabase } from "@/db/migrate";
import { checkBackup, restoreBackup } from "@/server/platform/backup/restore";
import { a1, a2, q1 } from "@/test/base-market";
import { freshDatabase, Market } from "@/test/market";

// The backup was written on 10-14 at 18:00 by the last version that recorded a seizure against no contract.
// - K1 (1,000 shares) and K2 (500) had bonus shares, cash and rights retained. The rights lapsed, and a court seized all
//   but 150 shares. K1's release moved those and recorded 200. K2's release is frozen, and K1's repurchase is cleared.
// - Of four block trades one settled, one was declared, one came late and was moved by a closure, and one is cleared.
// - A dividend of 0.001 was recorded on 10-13 and is unfunded. q1 had 2 shares then, and got 1,000 more on 10-14.
// The JSON file has each broker's jsmx of each day, as that version gave it at the backup.
const FIXTURE = "server/rulebooks/repurchase/before-pools";

async function upgraded() {
  const { db, url } = await freshDatabase("template0");
  await restoreBackup(url, `${FIXTURE}.backup`, await checkBackup(`${FIXTURE}.backup`));
  await migrateDatabase(url);
  const market = new Market(db);
  onTestFinished(async () => expect(await market.brokenChecks()).toEqual([]));
  return market;
}

test("every jsmx stays as it was, through the upgrade and the days after it", async () => {
  const sent = JSON.parse(readFileSync(`${FIXTURE}.json`, "utf8"));
  const market = await upgraded();
  async function fetchAll() {
    const files = {};
    for (const name of Object.keys(sent)) {
      const [login, date] = name.split(" ");
      const records = await market.dbf(login, "broker.dayFiles.jsmx", date);
      files[name] = records.map((record) => Object.values(record).join(" "));
    }
    return files;
  }
  expect(await fetchAll()).toEqual(sent);
  await market.operator("calendar.setClosure", { date: "2026-10-15", closed: true });
  await market.at("10-16 18:00");
  expect(await fetchAll()).toEqual(sent);
});

test("a pool that was emptied by seizures verifies, and its business in flight ends", async () => {
  const market = await upgraded();
  expect(await market.brokenChecks()).toEqual([]);
  await market.at("10-15 23:59");
  const { entitlements } = await market.call("a", "broker.repurchase.get", { contractNo: "K2" });
  expect(entitlements.map(({ amount, route }) => `${amount} ${route}`)).toEqual([
    "100.00 seized",
    "50.00 released",
    "150.00 lapsed",
  ]);
  expect(await market.holding(a2, "600000")).toBe("0");
  expect(await market.rows("a", "broker.repurchase.list")).toMatchObject([
    { contractNo: "K2", status: "open", seizedShares: "500" },
    { contractNo: "K1", status: "open", seizedShares: "1000" },
  ]);
  expect(await market.openExceptions()).not.toContain("LEDGER_BROKEN");
});

test("a corrected rate reaches a holder of record that had earned less than a fen", async () => {
  const market = await upgraded();
  const [{ id }] = await market.rows("operator", "operator.corporateActions.list", { status: "recorded" });
  async function earnedBy(account) {
    const rows = await market.rows("operator", "operator.corporateActions.entitlements", { account });
    return rows.filter(({ recordDate }) => recordDate === "2026-10-13").map(({ shares, amount }) => [shares, amount]);
  }
  expect(await earnedBy(q1)).toEqual([]);
  await market.operator("corporateActions.correct", { id, perShare: "1" });
  expect([await earnedBy(q1), await earnedBy(a1)]).toEqual([[["2", "2.00"]], [["2750", "2750.00"]]]);
});
