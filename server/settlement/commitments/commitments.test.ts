import { expect, test } from "vitest";
import { a1, b1, SH } from "@/test/base-market";
import { openMarket, refusal, trade } from "@/test/market";
import { openOfferingMarket } from "@/test/offering-market";

test("verify finds a commitment whose order has ended", async () => {
  const m = await openMarket({ verify: false });
  await m.give(a1, SH, "1000");
  await m.order("a", "broker", { fund: SH, account: a1, shares: "10" });
  expect(await m.brokenChecks()).toEqual([]);
  await m.sql("update lof_orders set status = 'cancelled'");
  expect(await m.brokenChecks()).toEqual(["commitments_have_owners"]);
  await m.at("09-29 23:00");
  expect(await m.openExceptions()).toContain("LEDGER_BROKEN");
});

test("verify finds a lock whose order has ended, and does not take a court's freeze for one", async () => {
  const m = await openMarket({ verify: false });
  await m.give(a1, SH, "1000");
  await m.freeze(a1, SH, "100");
  await m.order("a", "broker", { fund: SH, account: a1, shares: "10" });
  await m.at("09-29 18:00");
  expect(await m.brokenChecks()).toEqual([]);
  await m.sql("update lof_orders set status = 'failed'");
  expect(await m.brokenChecks()).toEqual(["locks_have_owners"]);
});

test("a refusal names each kind of business that is pending in the account", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "1000");
  await m.order("a", "broker", { fund: SH, account: a1, shares: "10" });
  await m.exchangeTrade(SH, a1, b1, "100");
  await m.operator("blockTrades.enter", trade("1"));
  const { code, message } = await refusal(m.call("a", "broker.accounts.revoke", { account: a1 }));
  expect(code).toBe("BUSINESS_PENDING");
  for (const kind of ["today's trades", "block trades", "fund orders"]) expect(message.en).toContain(kind);
});

test("frozen cash cannot be paid out, and the rest can", async () => {
  const m = await openOfferingMarket("cross_bond");
  await m.step("dcom");
  await m.at("10-08 10:00");
  await m.payIn("SZC-A", "1500");
  await m.subscribe("1000");
  await m.at("10-09 10:00");
  const payOut = (amount) => m.operator("cash.payOut", { account: "SZC-A", amount });
  expect(await refusal(payOut("500.01"))).toMatchObject({
    code: "CASH_FROZEN",
    message: { en: "1,000.00 of it is frozen for ETF subscriptions." },
  });
  await payOut("500");
  await m.at("10-09 16:00");
  expect(await m.cash("SZC-A")).toBe("0.00");
});
