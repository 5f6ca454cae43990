import { expect, test } from "vitest";
import { a1, fa, q1, SH } from "@/test/base-market";
import { doubtsOf, effectOf, factsOf } from "@/test/effects";
import { openMarket, outcomeOf } from "@/test/market";

test("unlinking is doubted while a transfer is under way, and not for other business", async () => {
  const m = await openMarket();
  await m.link(a1, fa);
  await m.give(a1, SH, "1000");
  const doubts = async () =>
    doubtsOf(await effectOf(m, "a", "broker.accounts.unlink", { securitiesAccount: a1 }), ["code"]);
  await m.order("a", "broker", { fund: SH, account: a1, shares: "100" });
  expect(await doubts()).toEqual([]);
  await m.transfer("a", "broker", { kind: "to_off_exchange", fund: SH, account: a1, shares: "100", targetKeeper: "A" });
  expect(await doubts()).toEqual([["UNFINISHED_BUSINESS"]]);
});

test("a unit moves to another participant with business pending, which keeps its own cash path", async () => {
  const m = await openMarket();
  await m.order("a", "broker", { fund: SH, account: a1, amount: "1000" });
  const move = { market: "SH", unit: "10001", organisation: "A", participant: "B", effectiveFrom: "2026-09-30" };
  const effect = await effectOf(m, "operator", "operator.tradingUnits.set", move);
  expect(factsOf(effect)["Still pending on this unit"]).toBe("fund orders");
  await m.operator("tradingUnits.set", move);
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  await m.at("09-30 12:00");
  expect([(await m.rows("a", "broker.fundCash")).length, await m.rows("b", "broker.fundCash")]).toEqual([1, []]);
});

test("an account that joins its keeper's first unit has none in the files that were sent before", async () => {
  const m = await openMarket();
  await m.give(q1, "600000", "100");
  await m.at("09-29 17:00");
  const filesOf = async (date) => [
    await m.dbf("c", "custodian.dayFiles.zqye", date),
    await m.dbf("c", "custodian.dayFiles.zqbd", date),
  ];
  const sent = await filesOf("2026-09-29");
  await m.operator("tradingUnits.set", { market: "SH", unit: "10003", organisation: "C" });
  await m.at("09-30 17:00");
  expect([sent[0].length, await filesOf("2026-09-29")]).toEqual([1, sent]);
  expect((await filesOf("2026-09-30"))[0]).toMatchObject([{ XWH: "10003" }]);
});

test("a designation waits for a redemption that rests on today's purchase, though that commits nothing", async () => {
  const m = await openMarket();
  await m.order("a", "broker", { fund: SH, account: a1, shares: "100", sharesFrom: "todays_purchase" });
  const revoke = () => outcomeOf(m.call("a", "broker.accounts.revoke", { account: a1 }));
  expect(await revoke()).toBe("BUSINESS_PENDING");
  await m.at("09-30 10:00");
  expect(await revoke()).toBe("accepted");
});
