import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { a1, a2, fa, fd, SH, z1 } from "@/test/base-market";
import { component, openEtfMarket } from "@/test/etf-market";
import { openMarket, outcomeOf } from "@/test/market";
import { confirmDay, onOffer, subscribe } from "@/test/offering-lof";
import { CODE, openOfferingMarket } from "@/test/offering-market";

// Each kind's file is sent twice, and then again once what it did has been undone.

const ONCE = ["accepted", "FILE_ALREADY_SENT"];

/** Returns a function that uploads a file of this row, and gives the outcome. */
function uploader(m, login, path, row) {
  const csv = `${Object.keys(row)}\n${Object.values(row)}`;
  return async () => outcomeOf(m.call(login, `${path}.upload`, { fileId: await m.file(login, csv) }));
}

const twice = async (upload) => [await upload(), await upload()];

/** Leaves the uploads as the release stored them, naming nothing, and has the migration fill that in. */
async function upgradeUploads(m) {
  await m.sql("update uploads set booked = '{}'");
  const statements = readFileSync("db/migrations/0015_uploads_and_fund_files.sql", "utf8").split(
    "--> statement-breakpoint",
  );
  for (const statement of statements.filter((text) => text.includes('UPDATE "uploads"'))) await m.sql(statement);
}

describe("rows that book without a key, also if the release booked them", () => {
  async function expectBookedOnce(m, upload) {
    expect(await twice(upload)).toEqual(ONCE);
    await upgradeUploads(m);
    expect(await upload()).toBe("FILE_ALREADY_SENT");
  }

  test("fund orders and transfers", async () => {
    const m = await openMarket();
    await m.link(a2, fd);
    await m.give(fd, SH, "1000");
    const purchase = { type: "purchase", fund: SH, account: fd, amount: "1000" };
    const transfer = { kind: "to_on_exchange", fund: SH, account: fd, shares: "100", targetSubAccount: "10001" };
    for (const [path, row] of [
      ["distributor.orders", purchase],
      ["distributor.transfers", transfer],
    ]) {
      const upload = uploader(m, "d", path, row);
      await expectBookedOnce(m, upload);
      const [{ orderNo }] = await m.rows("d", `${path}.list`);
      await m.call("d", `${path}.cancel`, { orderNo });
      expect(await twice(upload)).toEqual(ONCE);
    }
  });

  test("ETF orders, until they fail", async () => {
    const { m, fund } = await openEtfMarket("cross_border");
    await m.pcf(fund);
    const upload = uploader(m, "a", "broker.etfOrders", { type: "creation", fund, account: z1, shares: "1000" });
    await expectBookedOnce(m, upload);
    await m.at("10-08 10:00");
    await m.pcf(fund, undefined, { previousDay: "2026-09-30" });
    expect(await m.rows("a", "broker.etfOrders.list")).toMatchObject([{ status: "failed" }]);
    expect(await twice(upload)).toEqual(ONCE);
  });

  test("ETF subscriptions, until they are void", async () => {
    const m = await openOfferingMarket("cross_bond", { offeringEnd: "2026-10-12" });
    await m.steps("dcom");
    await m.at("10-08 10:00");
    const upload = uploader(m, "a", "broker.etfOfferings", { fund: CODE, account: z1, shares: "1000" });
    await expectBookedOnce(m, upload);
    await m.at("10-09 10:00");
    expect(await upload()).toBe("FILE_ALREADY_SENT");
    await m.at("10-12 10:00");
    expect(await twice(upload)).toEqual(ONCE);
    expect(await m.subscriptions("status")).toEqual([["void"], ["accepted"]]);
  });

  test("agency items, until they fail", async () => {
    const { m, fund } = await openEtfMarket("cross_stock");
    const item = { fund, participant: "A", kind: "EFTB", direction: "collect", amount: "50" };
    const upload = uploader(m, "m", "manager.etfAgency", item);
    await expectBookedOnce(m, upload);
    await m.at("10-08 10:00");
    await m.payIn("SZC-A", "100");
    expect(await twice(upload)).toEqual(ONCE);
    await m.at("10-12 10:00");
    expect([await upload(), await m.cash("SZC-A")]).toEqual(["FILE_ALREADY_SENT", "50.00"]);
  });

  test("adjustments, until their conversion lapses", async () => {
    const m = await openMarket();
    await m.give(fa, SH, "100");
    await m.scheduleConversion(SH, "2026-10-09");
    await m.at("10-09 10:00");
    const increase = { fund: SH, account: fa, direction: "increase", shares: "30" };
    const upload = uploader(m, "m", "manager.adjustments", increase);
    await expectBookedOnce(m, upload);
    await m.at("10-13 10:00");
    await m.scheduleConversion(SH, "2026-10-20");
    await m.at("10-20 10:00");
    expect([await twice(upload), await m.holding(fa, SH)]).toEqual([ONCE, "130"]);
  });
});

describe("rows that set a state are refused until something else has set it otherwise", () => {
  async function expectSetBack(m, login, path, row, change) {
    const upload = uploader(m, login, path, row);
    expect(await twice(upload)).toEqual(ONCE);
    await m.call(login, `${path}.enter`, { ...row, ...change });
    expect(await twice(upload)).toEqual(ONCE);
  }

  test("closing prices, dividend methods and confirmations", async () => {
    const m = await openMarket();
    const close = { date: "2026-09-28", market: "SH", security: "600000", closingPrice: "10.05" };
    await expectSetBack(m, "operator", "operator.closingPrices", close, { closingPrice: "10.06" });
    const choice = { fund: SH, account: fd, method: "cash" };
    await expectSetBack(m, "d", "distributor.dividendMethods", choice, { method: "reinvest" });

    const orderNo = await m.order("a", "broker", { fund: SH, account: a1, amount: "1000" });
    await m.at("09-29 18:00");
    await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1" });
    await expectSetBack(m, "m", "manager.confirmations", { orderNo, result: "confirm" }, { result: "fail" });
  });

  test("allotments", async () => {
    const m = await onOffer();
    await m.payIn("OF-D", "1000");
    const orderNo = await subscribe(m, fd, "1000");
    await m.at("10-08 18:00");
    await confirmDay(m, "10-08");
    await m.at("10-12 10:00");
    const cut = { orderNo, result: "partial", ratio: "0.6" };
    await expectSetBack(m, "m", "manager.offerings", cut, { ratio: "0.5" });
  });

  test("gold accounts", async () => {
    const { m, fund } = await openEtfMarket("gold");
    const match = { fund, account: z1, holderName: "客户1", idNumber: "DEMO-1", goldAccount: "G1" };
    await expectSetBack(m, "m", "manager.goldAccounts", match, { goldAccount: "G2" });
  });

  test("ETF confirmations", async () => {
    const { m, fund } = await openEtfMarket("cross_stock");
    await m.openInKind(fund);
    await m.give(z1, "000001", "100");
    await m.pcf(fund, [component("000001", "100")], { tradeDate: "2026-10-09" });
    await m.at("10-09 12:00");
    const orderNo = await m.etfOrder("creation", fund, "1000", { method: "in_kind", shanghaiAccount: a1 });
    await m.at("10-12 10:00");
    await expectSetBack(m, "m", "manager.etfConfirmations", { orderNo, result: "confirm" }, { result: "fail" });
  });
});
