import { expect, test } from "vitest";
import { a1, a2, b1, fa, fd, q1, SH } from "@/test/base-market";
import { codeOf, openMarket, trade } from "@/test/market";

const STOCK = "600000";

const restrict = (m, account, security, quantity) =>
  m.operator("holdings.restrict", { account, security, quantity, beneficiary: "首发限售", documentNo: "1" });

test.each([
  ["400", "settled", "0"],
  ["401", "failed", "599"],
])("a block trade of 600 from 1,000, beside a sale of %s, is %s", async (sold, status, left) => {
  const m = await openMarket();
  await m.give(a1, STOCK, "1000");
  await m.payIn("SHNG-B", "10000");
  await m.operator("blockTrades.enter", trade("1", { quantity: "600" }));
  await m.at("09-30 10:00");
  await m.exchangeTrade(STOCK, a1, a2, sold);
  await m.at("09-30 17:00");
  expect(await m.rows("a", "broker.blockTrades.results")).toMatchObject([{ status }]);
  expect([await m.holding(a1, STOCK), await m.holding(a2, STOCK)]).toEqual([left, sold]);
  expect(await m.openExceptions()).not.toContain("SECURITIES_DEFAULT");
});

test.each(["500", "5000"])("a block trade yields nothing to a later initial trade of %s", async (quantity) => {
  const m = await openMarket();
  await m.openDedicatedAccount();
  await m.give(a1, STOCK, "1000");
  await m.payIn("SHNG-B", "10000");
  await m.payIn("SHNP-A", "10000");
  await m.operator("blockTrades.enter", trade("1", { quantity: "600" }));
  await m.at("09-30 10:00");
  await m.repurchaseTrade("initial", "K1", "500", { quantity });
  await m.at("10-08 16:00");
  expect(await m.rows("a", "broker.blockTrades.results")).toMatchObject([{ status: "settled" }]);
  expect(await m.rows("a", "broker.repurchase.list")).toMatchObject([{ status: "void" }]);
});

test("a late initial trade leaves a redemption its shares, and yields nothing to a later initial trade", async () => {
  const m = await openMarket();
  await m.openDedicatedAccount();
  await m.give(a1, SH, "1000");
  await m.payIn("SHNP-A", "10000");
  await m.at("09-30 10:00");
  const orderNo = await m.order("a", "broker", { fund: SH, account: a1, shares: "300" });
  const initial = (contractNo, quantity, day) =>
    m.repurchaseTrade("initial", contractNo, "500", { security: SH, quantity, tradeDate: `2026-${day}` });
  await initial("K1", "701", "09-29");
  await initial("K2", "700", "09-29");
  await initial("K3", "700", "09-30");
  await m.at("09-30 17:00");
  const contracts = await m.rows("a", "broker.repurchase.list");
  expect(contracts.map(({ status }) => status)).toEqual(["pending", "open", "void"]);
  expect((await m.orderRow(orderNo)).status).toBe("awaiting_nav");
});

test("a restriction leaves an accepted order its shares, and a court's freeze says that it does not", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "1000");
  const orderNo = await m.order("a", "broker", { fund: SH, account: a1, shares: "300" });
  expect(await codeOf(restrict(m, a1, SH, "701"))).toBe("INSUFFICIENT_SHARES");
  await restrict(m, a1, SH, "700");
  await m.freeze(a1, SH, "20");
  expect(await m.inbox("a")).toContain("20 of them are committed");
  await m.at("09-29 17:00");
  expect((await m.orderRow(orderNo)).status).toBe("invalid");
});

test("a pledge or a transfer does not take the lot that a redemption has named", async () => {
  const m = await openMarket();
  await m.give(fa, SH, "600", "2025-01-06");
  await m.give(fa, SH, "400", "2026-01-06");
  await m.order("a", "distributor", { fund: SH, account: fa, shares: "500", lotDate: "2025-01-06" });
  const holding = { account: fa, security: SH };
  const pledge = (quantity) =>
    m.approvedWith("a", "custody.pledge", { ...holding, quantity, beneficiary: "示例银行", documentNo: "1" });
  const gift = { ...holding, quantity: "101", cause: "donation", targetAccount: fd };
  expect(await codeOf(pledge("101"))).toBe("INSUFFICIENT_SHARES");
  expect(await codeOf(m.approvedWith("a", "custody.non_trade_transfer", gift))).toBe("INSUFFICIENT_SHARES");
  await pledge("100");
});

test("an investor hears of what is done in its account, as its keeper does", async () => {
  const m = await openMarket();
  await m.give(q1, STOCK, "1000");
  const holdNo = await m.freeze(q1, STOCK, "500");
  await m.operator("holdings.unfreeze", { holdNo, quantity: "100" });
  await m.operator("holdings.seize", { holdNo, targetAccount: b1 });
  await restrict(m, q1, STOCK, "7");
  for (const login of ["q", "c"])
    expect(await m.inbox(login)).toMatch(
      /holds 7 .*court has seized .* 400 moved.*100 of \w+ are released.*holds 500/s,
    );
  expect(await m.inbox("a")).not.toContain(holdNo);
});
