import { expect, test } from "vitest";
import { z1, z2 } from "@/test/base-market";
import { doubtsOf, effectOf, factsOf } from "@/test/effects";
import { cashComponent, openEtfMarket } from "@/test/etf-market";
import { outcomeOf } from "@/test/market";

test.each([
  [{ redemptionLimit: "3000" }, ["accepted", "accepted", "LIMIT_EXCEEDED", "accepted"]],
  [{ redemptionLimitPerUser: "2000" }, ["accepted", "accepted", "accepted", "LIMIT_EXCEEDED"]],
  [{ netRedemptionLimit: "2000" }, ["accepted", "accepted", "LIMIT_EXCEEDED", "accepted"]],
  [{ netRedemptionLimitPerUser: "2000" }, ["accepted", "accepted", "accepted", "accepted"]],
])("redemption limits count over every broker: %j", async (limits, expected) => {
  const { m: market, fund } = await openEtfMarket("cross_border");
  await market.give(z1, fund, "10000");
  await market.give(z2, fund, "10000");
  await market.pcf(fund, [cashComponent("1000")], limits);
  const first = await outcomeOf(market.etfOrder("redemption", fund, "2000"));
  const creation = await outcomeOf(market.etfOrder("creation", fund));
  const otherBrokers = await outcomeOf(market.etfOrder("redemption", fund, "2000", { account: z2 }, "b"));
  const last = await outcomeOf(market.etfOrder("redemption", fund));
  expect([first, creation, otherBrokers, last]).toEqual(expected);
});

test("a manager is shown the gold match that it replaces, and doubted for a gold account that is in use", async () => {
  const { m: market, fund } = await openEtfMarket("gold");
  await market.matchGold(fund);
  const preview = (row) => effectOf(market, "m", "manager.goldAccounts.enter", { fund, ...row });
  const replacing = await preview({ account: z1, holderName: "客户1", idNumber: "DEMO-1", goldAccount: "G2" });
  expect(Object.values(factsOf(replacing))).toContain("G1 → G2");
  const sharing = await preview({ account: z2, holderName: "客户3", idNumber: "DEMO-3", goldAccount: "G1" });
  expect(doubtsOf(sharing)).toContainEqual(["ENTERED_BEFORE", "G1", "G1"]);
});
