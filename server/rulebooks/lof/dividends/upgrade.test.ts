import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { migrateDatabase } from "@/db/migrate";
import { readJrtFile } from "@/server/files/jrt0017/read";
import { checkBackup, restoreBackup } from "@/server/platform/backup/restore";
import { a2, fd, SH, SZ, z1 } from "@/test/base-market";
import { freshDatabase, Market } from "@/test/market";

// The backup was written on 10-16 at 18:00 by the last version that kept LOF dividends in tables of their own. The
// Shanghai fund has a dividend in each status, from paid (R is 10-09) to announced (10-20). Among its holders are one
// that reinvests, one that is undesignated and a dedicated account. A stock under two contracts has one dividend paid
// and one recorded. The funding of both recorded dividends awaits a checker. The Shenzhen fund's holders were recorded
// on 10-14, while a purchase and a redemption of 10-13 were unconfirmed.
// The JSON file has what that version answered, at the backup and after `playToPayment`.
const FIXTURE = "server/rulebooks/lof/dividends/before-one-engine";

async function answersOf(market) {
  const parameters = { input: JSON.stringify({ date: "2026-10-14", registrar: "99", fileType: "06" }) };
  const file = await market.download("d", "distributor.files.outgoing", parameters);
  const lines = async (login, path, filters = {}) =>
    (await market.rows(login, path, filters)).map((row) => Object.values(row).join(" "));
  const statement = await market.rows("operator", "operator.cash.statement", { account: "SHA-A" });
  const jsmx = await market.dbf("a", "broker.dayFiles.jsmx", "2026-10-14");
  return {
    dividends: await lines("m", "manager.dividends.list", { fund: SH }),
    holders: await lines("m", "manager.dividends.entitlements", { fund: SH }),
    brokersHolders: await lines("a", "broker.dividends.entitlements", { fund: SH }),
    actions: await lines("operator", "operator.corporateActions.list"),
    entitlements: await lines("a", "broker.corporateActions.entitlements"),
    credits: statement.map(({ business, credit }) => `${business} ${credit}`),
    jsmx: jsmx.map((record) => Object.values(record).join(" ")),
    file06: readJrtFile(Buffer.from(await file.arrayBuffer())).records.map((record) => Object.values(record).join(" ")),
  };
}

async function playToPayment(market) {
  await market.at("10-19 10:00");
  for (const checker of ["m.second", "operator.second"]) {
    const [{ id }] = await market.rows(checker, "common.approvals.list", { status: "pending" });
    await market.call(checker, "common.approvals.approve", { id });
  }
  await market.call("b", "broker.accounts.designate", { account: a2, holderName: "客户2", idNumber: "DEMO-2" });
  await market.at("10-21 10:00");
  await market.manager("dividends.fund", { fund: SH, recordDate: "2026-10-20", reinvestmentNav: "1.1" });
  await market.at("10-23 18:00");
}

/** A list may have gained columns at its end. */
const asBefore = (answers) =>
  Object.fromEntries(
    Object.entries(answers).map(([name, lines]) => [name, lines.map((line) => expect.stringContaining(line))]),
  );

/** `alter` changes the database first, while it is still the earlier version's. */
async function upgraded(alter = async (_market) => {}) {
  const { db, url } = await freshDatabase("template0");
  await restoreBackup(url, `${FIXTURE}.backup`, await checkBackup(`${FIXTURE}.backup`));
  const market = new Market(db);
  await alter(market);
  await migrateDatabase(url);
  onTestFinished(async () => expect(await market.brokenChecks()).toEqual([]));
  return market;
}

test("dividends in every status answer after the upgrade as they did before it, and are paid the same", async () => {
  const { atBackup, afterPayment } = JSON.parse(readFileSync(`${FIXTURE}.json`, "utf8"));
  const market = await upgraded();
  expect(await answersOf(market)).toEqual(asBefore(atBackup));
  await playToPayment(market);
  expect(await answersOf(market)).toEqual(asBefore(afterPayment));
});

test("an unpaid dividend that was recorded without its late orders takes them in", async () => {
  const market = await upgraded();
  await market.manager("funds.sendNav", { fund: SZ, date: "2026-10-13", nav: "1" });
  await market.manager("confirmations.confirmRest", { fund: SZ, applicationDate: "2026-10-13" });
  await market.at("10-19 12:00");
  expect(await market.rows("m", "manager.dividends.entitlements", { fund: SZ })).toMatchObject([
    { account: z1, shares: "600", amount: "60.00" },
    { account: fd, shares: "1000", amount: "100.00" },
  ]);
});

test("an action that was recorded before the upgrade can be corrected, and its parts still add up", async () => {
  const market = await upgraded();
  const [{ id }] = await market.rows("operator", "operator.corporateActions.list", { status: "recorded" });
  await market.operator("corporateActions.correct", { id, perShare: "0.333" });
  const rows = await market.rows("a", "broker.corporateActions.entitlements", { security: "600000" });
  // 1,510 shares earn 502.83. Each contract rounded by itself would come to 502.84.
  expect(rows.slice(0, 2).map(({ amount }) => amount)).toEqual(["334.67", "168.16"]);
});

test("a version that was stopped between recording a twin and its dividend does not record the contracts twice", async () => {
  const market = await upgraded(async (earlier) => {
    await earlier.sql(`delete from dividend_entitlements where dividend_id in (
      select id from dividends where status = 'recorded')`);
    await earlier.sql("update dividends set status = 'announced', total = null where status = 'recorded'");
  });
  await market.at("10-19 18:00");
  const unevenlyShared = await market.sql(`select id from corporate_actions where status = 'recorded'
    and total <> (select sum(amount) from entitlements where action_id = corporate_actions.id and not is_shared)`);
  expect(unevenlyShared).toEqual([]);
});
