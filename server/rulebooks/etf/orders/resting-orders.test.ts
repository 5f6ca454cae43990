import { expect, test } from "vitest";
import { a1, b1, fa, SH, z1, z2 } from "@/test/base-market";
import { component, FUND_SZ, openEtfMarket } from "@/test/etf-market";
import { codeOf, outcomeOf, refusal } from "@/test/market";

async function netted() {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.admitToNetting();
  await m.pcf(fund, [component("000001", "100")]);
  for (const firm of ["A", "B"]) await m.payIn(`SZC-${firm}`, "5000");
  return { m, fund };
}

const remove = (m, market, tradeNo) => m.operator("trading.remove", { market, tradeNo });

test("a purchase that was redeemed is removed only once another has taken its place", async () => {
  const { m, fund } = await netted();
  await m.give(z2, fund, "2000");
  await m.give(FUND_SZ, "000001", "100");
  await m.exchangeTrade(fund, z2, z1, "1000");
  const orderNo = await m.etfOrder("redemption", fund);
  expect(await refusal(remove(m, "SZ", "X1"))).toMatchObject({
    code: "BUSINESS_PENDING",
    message: { en: expect.stringContaining(orderNo) },
  });
  await m.exchangeTrade(fund, z2, z1, "1000", "1.001");
  await remove(m, "SZ", "X1");
  await m.at("09-30 17:00");
  expect([await m.etfStatus(orderNo), await m.openExceptions()]).toEqual([["settled"], []]);
});

test("a purchase of stock that went into a basket is not removed", async () => {
  const { m, fund } = await netted();
  await m.give(z2, "000001", "100");
  await m.exchangeTrade("000001", z2, z1, "100");
  await m.etfOrder("creation", fund);
  expect(await codeOf(remove(m, "SZ", "X1"))).toBe("BUSINESS_PENDING");
});

test("a purchase that freed older shares for a sale stays until that sale is removed", async () => {
  const { m } = await openEtfMarket();
  for (const account of [a1, b1]) await m.give(account, SH, "100");
  await m.exchangeTrade(SH, b1, a1, "100");
  await m.order("a", "broker", { fund: SH, account: a1, shares: "100" });
  await m.exchangeTrade(SH, a1, b1, "100");
  expect((await refusal(remove(m, "SH", "X1"))).message.en).toContain("SH/2026-09-29/X2");
  await remove(m, "SH", "X2");
  await remove(m, "SH", "X1");
});

test.each(["redemption", "transfer"])("a purchase stays while a LOF %s rests on it", async (kind) => {
  const { m } = await openEtfMarket();
  await m.link(a1, fa);
  await m.give(b1, SH, "100");
  await m.exchangeTrade(SH, b1, a1, "100");
  const shares = { fund: SH, account: a1, shares: "100" };
  if (kind === "redemption") await m.order("a", "broker", shares);
  else await m.transfer("a", "broker", { ...shares, kind: "to_off_exchange", targetKeeper: "A" });
  expect(await codeOf(remove(m, "SH", "X1"))).toBe("BUSINESS_PENDING");
});

test("a creation that fails after its shares were sold warns the broker a day before the default", async () => {
  const { m, fund } = await netted();
  await m.give(z1, "000001", "100");
  const orderNo = await m.etfOrder("creation", fund);
  await m.exchangeTrade(fund, z1, z2, "600");
  await m.freeze(z1, "000001", "1");
  await m.at("09-29 17:00");
  expect(await m.etfStatus(orderNo)).toEqual(["failed"]);
  expect(await m.inbox("a")).toContain(`${z1} is short of 600 of the shares of ${fund}`);
  expect(await m.inbox("b")).not.toContain(z1);
});

test("sold shares that come free overnight are still owed, and cannot be sold again", async () => {
  const { m, fund } = await netted();
  await m.give(z1, fund, "1100");
  await m.exchangeTrade(fund, z1, z2, "1000");
  const holdNo = await m.freeze(z1, fund, "500");
  await m.at("09-30 10:00");
  await m.operator("holdings.unfreeze", { holdNo });
  const sell = (quantity) => outcomeOf(m.exchangeTrade(fund, z1, z2, quantity));
  expect([await sell("101"), await sell("100"), await m.brokenChecks()]).toEqual([
    "INSUFFICIENT_SHARES",
    "accepted",
    [],
  ]);
  await m.at("10-08 17:00");
  expect([await m.holding(z2, fund), await m.openExceptions()]).toEqual(["1100", []]);
});

test("the entries of a delivery and of a fund's basket lead to the business behind them", async () => {
  const { m, fund } = await netted();
  await m.give(z1, "000001", "100");
  const orderNo = await m.etfOrder("creation", fund);
  await m.exchangeTrade(fund, z1, z2, "600");
  expect(await m.rows("c", "custodian.etfOrders.kept")).toEqual([]);
  await m.at("09-30 17:00");
  const behind = async (login, account) =>
    (await m.rows(login, "broker.etfOrders.netted", { account, fund })).map((row) => [row.reference, row.change]);
  expect([await behind("a", z1), await behind("b", z2), await behind("b", z1)]).toEqual([
    [
      [orderNo, "1000"],
      ["X1", "-600"],
    ],
    [["X1", "600"]],
    [],
  ]);
  const found = JSON.stringify(await m.call("c", "custodian.find", { text: orderNo }));
  expect(found).toContain(`etf-orders?tab=kept&f.orderNo=${orderNo}`);
  expect(found).not.toContain(z1);
});

test("a settled creation says how many of its shares were withheld", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.admitToNetting();
  await m.pcf(fund);
  await m.payIn("SZC-A", "600");
  const orderNo = await m.etfOrder("creation", fund);
  await m.at("09-30 16:00");
  const { timeline } = await m.call("a", "broker.etfOrders.get", { orderNo });
  expect(timeline.at(-1).label.en).toBe("400 of its shares were withheld for a cash default");
});
