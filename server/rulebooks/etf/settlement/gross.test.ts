import { expect, test } from "vitest";
import { z1, z2 } from "@/test/base-market";
import { openEtfMarket } from "@/test/etf-market";
import { codeOf, outcomeOf } from "@/test/market";

const tick = (m, orderNo, login = "a") => m.call(login, "broker.etfOrders.tick", { orderNo });

test("RTGS: a tick settles at once, retries go in ticking order, and the rest settle in order of entry", async () => {
  const { m, fund } = await openEtfMarket("cross_border");
  await m.pcf(fund);
  await m.payIn("SZC-A", "1000");
  const orders = [];
  for (const shares of ["2000", "2000", "1000", "3000", "1000"])
    orders.push(await m.etfOrder("creation", fund, shares));
  expect([
    await codeOf(tick(m, orders[0], "b")),
    (await tick(m, orders[1])).warning,
    (await tick(m, orders[0])).warning,
    (await tick(m, orders[2])).warning,
  ]).toEqual(["NOT_FOUND", true, true, undefined]);
  expect([await m.holding(z1, fund), await codeOf(tick(m, orders[2]))]).toEqual(["1000", "WRONG_STATUS"]);
  await m.payIn("SZC-A", "3000");
  await m.at("09-29 10:30");
  expect(await m.etfStatus(...orders)).toEqual(["queued", "settled", "settled", "accepted", "accepted"]);
  await m.at("09-29 16:00");
  expect(await m.etfStatus(...orders)).toEqual(["failed", "settled", "settled", "failed", "settled"]);
  expect([await m.cash("SZC-A"), await m.cash(`B001${fund}`)]).toEqual(["0.00", "4000.00"]);
  expect((await m.call("a", "broker.etfOrders.get", { orderNo: orders[0] })).reason.en).toBe("The reserve was short");
});

test("a gross redemption claims its shares, and fails whole if a court takes one", async () => {
  const { m, fund } = await openEtfMarket("cross_bond");
  await m.pcf(fund);
  await m.give(z1, fund, "1000");
  const orderNo = await m.etfOrder("redemption", fund);
  expect(await codeOf(m.exchangeTrade(fund, z1, z2, "1"))).toBe("INSUFFICIENT_SHARES");
  await m.freeze(z1, fund, "1");
  await m.at("09-30 16:00");
  expect([await m.etfStatus(orderNo), await m.holding(z1, fund)]).toEqual([["failed"], "1000"]);
});

test("gold in kind needs the manager's identity check, and a short participant's latest purchases cannot leave", async () => {
  const { m, fund } = await openEtfMarket("gold");
  await m.pcf(fund);
  const redeem = (shares) => outcomeOf(m.etfOrder("redemption", fund, shares, { method: "in_kind" }));
  expect([await redeem("1000"), await codeOf(m.matchGold(fund, { holderName: "别人" }))]).toEqual([
    "IDENTITY_NOT_CHECKED",
    "ACCOUNTS_DO_NOT_MATCH",
  ]);
  await m.matchGold(fund);
  await m.operator("accounts.enter", { account: "0100000002", holderName: "客户2", idNumber: "DEMO-2", keeper: "A" });
  await m.give(z2, fund, "9000");
  await m.payIn("SZC-A", "2500");
  const rows = [
    [z1, "3000"],
    ["0100000002", "1000"],
  ].map(([buyerAccount, quantity], index) => ({
    tradeDate: "2026-09-29",
    market: "SZ",
    tradeNo: String(index + 9),
    security: fund,
    sellerAccount: z2,
    buyerAccount,
    quantity,
    price: "1",
  }));
  await m.operator("trading.submit", { rows });
  await m.at("09-30 10:00");
  await m.pcf(fund);
  expect((await m.rows("a", "broker.etfOrders.goldQuotas")).map((row) => row.redemptionQuota)).toEqual(["2499", "0"]);
  expect([await redeem("3000"), await redeem("2000"), await redeem("1000")]).toEqual([
    "LIMIT_EXCEEDED",
    "accepted",
    "LIMIT_EXCEEDED",
  ]);
  await m.payIn("SZC-A", "2000");
  await m.at("09-30 17:00");
  expect(await m.holding(z1, fund)).toBe("1000");
});

test("a money ETF's quota goes from custodian to manager to operator, and bounds the next day's orders", async () => {
  const { m, fund } = await openEtfMarket("money");
  await m.admitToNetting();
  const set = (creationQuota) =>
    outcomeOf(m.manager("etfs.setQuotas", { fund, creationQuota, redemptionQuota: "0", directCredit: "500" }));
  const confirm = (creationQuota) =>
    outcomeOf(m.operator("etfs.confirmQuotas", { fund, creationQuota, redemptionQuota: "0" }));
  const tasks = async (login, role) =>
    (await m.call(login, `${role}.today`)).tasks.map(({ message }) => message.en).join();
  expect([await set("1"), await tasks("c", "custodian")]).toEqual([
    "CASH_ASSETS_MISSING",
    expect.stringContaining("Report the cash assets"),
  ]);
  await m.call("c", "custodian.etfs.reportCashAssets", { fund, cashAssets: "2500" });
  expect([
    await confirm("1"),
    await set("3000.01"),
    await set("3000"),
    await tasks("operator", "operator"),
    await confirm("2000"),
  ]).toEqual(["QUOTA_MISSING", "OUT_OF_RANGE", "accepted", expect.stringContaining("Confirm the quotas"), "accepted"]);
  await m.pcf(fund);
  expect(await codeOf(m.etfOrder("creation", fund))).toBe("QUOTA_MISSING");
  await m.at("09-30 10:00");
  await m.pcf(fund);
  expect([
    await outcomeOf(m.etfOrder("creation", fund, "2000")),
    await outcomeOf(m.etfOrder("creation", fund)),
  ]).toEqual(["accepted", "LIMIT_EXCEEDED"]);
});

test("closing a day moves what was to settle on it", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.admitToNetting();
  await m.pcf(fund);
  await m.payIn("SZC-A", "1000");
  const orderNo = await m.etfOrder("creation", fund);
  await m.at("09-29 18:00");
  await m.operator("calendar.setClosure", { date: "2026-09-30" });
  expect(await m.call("a", "broker.etfOrders.get", { orderNo })).toMatchObject({ settlementDate: "2026-10-08" });
  await m.at("10-08 16:00");
  expect([await m.cash("SZC-A"), await m.holding(z1, fund)]).toEqual(["0.00", "1000"]);
});
