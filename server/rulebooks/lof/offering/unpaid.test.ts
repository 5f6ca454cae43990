import { expect, test } from "vitest";
import { a1, a2, fd, SH } from "@/test/base-market";
import { doubtsOf, effectOf, factsOf } from "@/test/effects";
import { codeOf, offeringTerms, openMarket } from "@/test/market";
import { close, confirmDay, FUND, onOffer, subscribe } from "@/test/offering-lof";

/** On L+1, with an order of L from A and one from D, each for 1,000 shares. Only D has the cash, which is due on L+2. */
async function onTheDayAfter() {
  const m = await onOffer();
  await m.payIn("OF-D", "1010");
  await m.at("10-09 10:00");
  const orderNo = await subscribe(m, a1, "1010");
  await subscribe(m, fd, "1010");
  await m.at("10-12 10:00");
  await confirmDay(m, "10-09");
  return { m, orderNo };
}

const holdings = async (m) => [await m.holding(a1, FUND), await m.holding(fd, FUND)];
const certified = async (m) => (await m.manager("offerings.certificate")).rows.map(({ shares }) => shares);

test("the close doubts what is unpaid, and a broker that never pays gets no shares", async () => {
  const { m, orderNo } = await onTheDayAfter();
  const closing = { fund: FUND, outcome: "succeeded", registrationDay: "2026-10-12" };
  const effect = await effectOf(m, "m", "manager.offerings.close", closing);
  expect([doubtsOf(effect), factsOf(effect)]).toMatchObject([
    [["UNFINISHED_BUSINESS", "2020.00", "2020.00"]],
    { "Unpaid, in yuan as first confirmed": "2,020.00" },
  ]);
  expect(await close(m, "10-12")).toMatchObject({ warning: true });

  await m.at("10-12 18:00");
  expect([await holdings(m), await certified(m), await m.brokenChecks()]).toEqual([["0", "1000"], [], []]);
  expect(await m.inbox("a")).toContain("their shares wait");
  expect(await codeOf(m.operator("cash.payOut", { account: "OF-D", amount: "1" }))).toBe("CASH_FROZEN");
  expect(await codeOf(close(m, "10-14", "failed"))).toBe("TOO_LATE");

  await m.at("10-13 18:00");
  expect([await holdings(m), await certified(m), await m.openExceptions()]).toEqual([["0", "1000"], ["1000"], []]);
  expect([await m.cash("OF-D"), await m.cash(`FUND-${FUND}`), await m.cash("OF-M")]).toEqual([
    "0.00",
    "1000.00",
    "10.00",
  ]);
  expect(await m.rows("a", "broker.orders.list", { orderNo })).toMatchObject([{ status: "failed", confirmed: "0" }]);
});

test("the page offers the close from the last day's close until noon on the registration day", async () => {
  const m = await onOffer();
  const mayCloseAt = async (moment) => {
    await m.at(moment);
    return (await m.manager("offerings.progress", { fund: FUND })).mayClose;
  };
  expect([await mayCloseAt("10-09 14:59"), await mayCloseAt("10-09 15:00")]).toEqual([false, true]);
  await close(m, "10-12", "failed");
  expect([await mayCloseAt("10-12 11:59"), await mayCloseAt("10-12 12:00")]).toEqual([true, false]);
});

test("a broker that pays on the day that its cash is due gets its shares that evening", async () => {
  const { m } = await onTheDayAfter();
  await close(m, "10-12");
  await m.at("10-13 10:00");
  await m.payIn("OF-A", "1010");
  await m.at("10-14 18:00");
  expect([await m.lots(a1, FUND), await m.lots(fd, FUND), await certified(m)]).toEqual([
    [["2026-10-13", "1000"]],
    [["2026-10-12", "1000"]],
    ["1000", "1000"],
  ]);
  expect([await m.cash(`FUND-${FUND}`), await m.cash("OF-M")]).toEqual(["2000.00", "20.00"]);
});

test("once registered, the offering still shows its orders and holders, and the broker sees each cut", async () => {
  const m = await onOffer({ interestToShares: false });
  await m.payIn("OF-A", "6060");
  const whole = await subscribe(m, a1, "2020");
  const cut = await subscribe(m, a2, "2020");
  const failed = await subscribe(m, a2, "2020");
  await m.at("10-09 10:00");
  await confirmDay(m, "10-08");
  await m.at("10-13 10:00");
  const rows = [
    { orderNo: cut, result: "partial", ratio: "0.5" },
    { orderNo: failed, result: "fail" },
  ];
  await m.manager("offerings.submit", { rows });
  await close(m, "10-13");
  await m.at("10-13 18:00");
  expect(await m.manager("offerings.progress", { fund: FUND })).toMatchObject({
    orders: 2,
    holders: 2,
    amount: "3030.00",
    shares: "3000",
    unpaid: { orders: 0 },
  });
  const listed = await m.rows("a", "broker.orders.list");
  expect(Object.fromEntries(listed.map(({ orderNo, confirmed }) => [orderNo, confirmed]))).toEqual({
    [whole]: "2020",
    [cut]: "1010",
    [failed]: "0",
  });
});

test("cash that is frozen for registered shares does not pay for another fund's subscription", async () => {
  const m = await openMarket();
  for (const code of ["501998", FUND]) await m.setUpFund({ ...offeringTerms, code, shortName: code });
  await m.payIn("OF-D", "1010");
  await m.at("10-09 10:00");
  for (const fund of ["501998", FUND]) await subscribe(m, fd, "1010", { fund });
  await m.at("10-12 10:00");
  for (const fund of ["501998", FUND])
    await m.manager("confirmations.confirmRest", { fund, applicationDate: "2026-10-09" });
  await close(m, "10-12");
  await m.at("10-13 18:00");
  expect([await m.holding(fd, FUND), await m.cash(`FUND-${FUND}`), await m.cash("FUND-501998")]).toEqual([
    "1000",
    "1000.00",
    "0.00",
  ]);
});

test("cash that net settlement will take first secures no shares", async () => {
  const m = await onOffer();
  await m.payIn("OF-A", "1010");
  await m.at("10-09 10:00");
  await subscribe(m, a1, "1010");
  await m.order("a", "broker", { fund: SH, account: a2, amount: "1010" });
  await m.priceAndConfirm(SH, "2026-10-09", "1");
  await confirmDay(m, "10-09");
  await close(m, "10-12");
  await m.at("10-13 18:00");
  expect([await m.holding(a1, FUND), await m.openExceptions()]).toEqual(["0", []]);
});
