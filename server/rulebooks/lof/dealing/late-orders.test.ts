import { expect, test } from "vitest";
import { a1, SH } from "@/test/base-market";
import { openMarket } from "@/test/market";

const timelineOf = async (m, orderNo) =>
  (await m.call("a", "broker.orders.get", { orderNo })).timeline.map(({ at, state }) => [at.slice(5, 16), state]);

test("an order's page expects what can still happen, and offers a cancellation only in hours", async () => {
  const m = await openMarket();
  const orderNo = await m.order("a", "broker", { fund: SH, account: a1, amount: "1000" });
  const cancellable = async () => [
    (await m.call("a", "broker.orders.get", { orderNo })).cancellable,
    (await m.rows("a", "broker.orders.list"))[0].cancellable,
  ];
  expect(await cancellable()).toEqual([true, "true"]);
  await m.at("09-29 15:00");
  expect(await cancellable()).toEqual([false, "false"]);

  await m.at("10-09 14:00");
  expect(await timelineOf(m, orderNo)).toEqual([
    ["09-29 10:00", undefined],
    ["09-29 17:00", undefined],
    ["10-12 12:00", "ahead"],
    ["10-12 12:00", "ahead"],
    ["10-13 16:00", "ahead"],
  ]);
});

test("a day's jsmx never changes, whatever becomes of its orders, and adds up to the day's movements", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "1000");
  const sent = new Map();
  const endDay = async (date) => {
    await m.at(`${date} 17:00`);
    sent.set(date, await m.dbf("a", "broker.dayFiles.jsmx", date));
  };
  const answer = (orderNo, more) => m.manager("confirmations.enter", { orderNo, ...more });
  const purchase = await m.order("a", "broker", { fund: SH, account: a1, amount: "10000" });
  const redemption = await m.order("a", "broker", { fund: SH, account: a1, shares: "400" });
  const failing = await m.order("a", "broker", { fund: SH, account: a1, shares: "100" });
  await endDay("2026-09-29");

  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1" });
  await answer(failing, { result: "fail" });
  await endDay("2026-09-30");

  await answer(purchase, { result: "confirm" });
  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1.01" });
  await endDay("2026-10-08");

  await answer(purchase, { result: "confirm" });
  await answer(redemption, { result: "confirm" });
  await answer(redemption, { result: "partial", confirmed: "300" });
  await endDay("2026-10-09");
  const registered = sent.get("2026-10-09");
  const movements = await m.dbf("a", "broker.dayFiles.zqbd", "2026-10-09");
  expect(registered.map(({ SL }) => SL).sort()).toEqual(movements.map(({ BDSL }) => BDSL).sort());

  // The cash is due on 10-12, and is paid in only after that day's settlement.
  await endDay("2026-10-12");
  await m.payIn("OF-A", "10000");
  await m.at("10-13 10:00");
  await m.call("a", "broker.accounts.revoke", { account: a1 });
  await m.call("b", "broker.accounts.designate", { account: a1, holderName: "客户1", idNumber: "DEMO-1" });
  await endDay("2026-10-13");

  expect([...sent.values()].map((records) => records.length)).toEqual([0, 1, 0, 2, 0, 0]);
  for (const [date, records] of sent) {
    expect(await m.dbf("a", "broker.dayFiles.jsmx", date)).toEqual(records);
    expect(await m.dbf("b", "broker.dayFiles.jsmx", date)).toEqual([]);
  }
});
