import { expect, test } from "vitest";
import { fees } from "@/lib/choices";
import { a1, b1 } from "@/test/base-market";
import { codeOf, openMarket, trade } from "@/test/market";

const RIGHT = "700000";

test("nothing can commit rights, so they lapse on their day, and a block trade in them fails", async () => {
  const market = await openMarket();
  await market.openDedicatedAccount();
  await market.give(a1, "600000", "1000");
  await market.payIn("SHNG-B", "10000");
  for (const fee of Object.keys(fees)) {
    const scope = { fee, market: "SH", product: "right", channel: "standard" };
    await market.operator("feeRates.set", { ...scope, effectiveFrom: "2026-09-30", rate: "0" });
  }
  await market.announce("rights", "09-29", "0.3", { rightCode: RIGHT, price: "5", exerciseUntil: "2026-09-30" });
  await market.at("09-30 10:00");
  const rights = { security: RIGHT, quantity: "100" };
  expect([
    await codeOf(market.exchangeTrade(RIGHT, a1, b1, "100")),
    await codeOf(market.repurchaseTrade("initial", "K1", "100", rights)),
  ]).toEqual(["NOT_LISTED", "WRONG_PRODUCT"]);
  await market.operator("blockTrades.enter", trade("1", { tradeDate: "2026-09-30", ...rights }));
  await market.at("10-08 17:00");
  expect(await market.rows("a", "broker.blockTrades.results")).toMatchObject([{ causes: ["seller_securities_short"] }]);
});
