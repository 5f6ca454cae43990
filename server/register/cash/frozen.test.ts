import { expect, test } from "vitest";
import { z1, z2 } from "@/test/base-market";
import { openEtfMarket } from "@/test/etf-market";
import { refusal } from "@/test/market";
import { OfferingMarket } from "@/test/offering-market";

/** On the morning of 10-09, A has 1,500, of which 1,000 is frozen for a subscription, and owes `payable` in the net. */
async function frozenAndOwing(payable) {
  const { m: market, fund } = await openEtfMarket("single_stock");
  const m = new OfferingMarket(market.db);
  for (const fee of ["handlingFee", "riskFund"]) {
    const rate = { fee, market: "SZ", product: "fund", channel: "standard", effectiveFrom: "2026-09-29", rate: "0" };
    await m.operator("feeRates.set", rate);
  }
  await m.offer("cross_bond", { offeringEnd: "2026-10-16" });
  await m.steps("dcom");
  await m.give(z2, fund, payable);
  await m.payIn("SZC-A", "1500");
  await m.at("10-08 10:00");
  await m.subscribe("1000");
  await m.exchangeTrade(fund, z2, z1, payable);
  await m.at("10-09 10:00");
  return m;
}

test("the accounts list shows a firm what is frozen and what is available", async () => {
  const m = await frozenAndOwing("100");
  const shown = [{ balance: "1500.00", frozenCash: "1000.00", availableCash: "500.00" }];
  expect(await m.rows("a", "broker.cash.accounts", { account: "SZC-A" })).toMatchObject(shown);
  expect(await m.rows("operator", "operator.cash.accounts", { account: "SZC-A" })).toMatchObject(shown);
});

test.each([
  ["500", "0.00", "0.00", "paid", []],
  ["700", "200.00", "0.00", "void", []],
  ["1600", "1000.00", "100.00", "void", [{ amount: "100.00" }]],
])(
  "a net of %s comes before frozen cash, as the exposure list says",
  async (payable, lost, shortBy, status, defaults) => {
    const m = await frozenAndOwing(payable);
    expect(await m.rows("a", "broker.risk.exposure")).toMatchObject([
      { frozenCash: "1000.00", frozenUncovered: lost, shortBy },
    ]);
    await m.at("10-09 16:00");
    expect([
      await m.subscriptions("status"),
      await m.rows("a", "broker.risk.defaults"),
      await m.rows("a", "broker.cash.defaults"),
    ]).toMatchObject([[[status]], defaults, defaults]);
  },
);

test("a default's penalty does not take frozen cash", async () => {
  const m = await frozenAndOwing("1600");
  await m.at("10-12 10:00");
  await m.payIn("SZC-A", "1100");
  await m.subscribe("1000");
  await m.at("10-13 10:00");
  expect((await refusal(m.apply("a", "etf.resumption", { reason: "x" }))).message.en).toMatch(/not frozen.*0\.30 more/);
});
