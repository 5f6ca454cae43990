import { expect, test } from "vitest";
import { z1, z2 } from "@/test/base-market";
import { openEtfMarket } from "@/test/etf-market";
import { OfferingMarket } from "@/test/offering-market";

/** A has 1,000.00 in its reserve, and on 10-08 subscribes for just that much. */
async function subscribed(kind) {
  const m = new OfferingMarket((await openEtfMarket()).m.db);
  const fund = await m.addEtf(kind);
  await m.offer("cross_bond");
  await m.steps("dcom");
  await m.payIn("SZC-A", "1000");
  await m.at("10-08 10:00");
  await m.subscribe("1000");
  return { m, fund };
}

test("an RTGS creation cannot spend frozen subscription cash, and is told so", async () => {
  const { m, fund } = await subscribed("cross_border");
  await m.at("10-09 10:00");
  await m.pcf(fund);
  const orderNo = await m.etfOrder("creation", fund);
  expect((await m.call("a", "broker.etfOrders.tick", { orderNo })).message.en).toContain("frozen for");
  await m.at("10-09 16:00");
  expect(await m.call("a", "broker.etfOrders.get", { orderNo })).toMatchObject({
    status: "failed",
    reason: { en: expect.stringContaining("frozen for") },
  });
  expect([await m.subscriptions("status"), await m.cash(`B001${fund}`)]).toEqual([[["paid"]], "0.00"]);
});

test("cash that is frozen on the same evening does not count towards the gold quota", async () => {
  const { m, fund } = await subscribed("gold");
  await m.payIn("SZC-A", "300");
  await m.give(z2, fund, "1000");
  await m.exchangeTrade(fund, z2, z1, "1000");
  await m.at("10-08 17:00");
  // It owes 1,000.00 and some fen of fees, against 300.00 that is free.
  expect(await m.rows("a", "broker.etfOrders.goldQuotas")).toMatchObject([
    { date: "2026-10-09", bought: "1000", redemptionQuota: "299" },
  ]);
});
