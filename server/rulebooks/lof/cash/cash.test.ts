import { expect, test } from "vitest";
import { a1, a2, b1, fa, fd, SH } from "@/test/base-market";
import { offeringTerms, openMarket } from "@/test/market";

const T = "2026-09-29";

const statement = async (m, account) =>
  (await m.rows("operator", "operator.cash.statement", { account })).map((row) => [
    row.time.slice(5, 16),
    row.credit ?? `-${row.debit}`,
  ]);

test("net: S takes the purchases of S−2 against the redemptions of S−N, both venues merged, with a notice at the end of S−1", async () => {
  const m = await openMarket();
  await m.give(a2, SH, "8000");
  await m.payIn("OF-A", "5000");
  await m.order("a", "broker", { fund: SH, account: a2, shares: "8000" });
  await m.priceAndConfirm(SH, T, "1");
  await m.at("09-30 10:00");
  await m.order("a", "broker", { fund: SH, account: a1, amount: "10000" });
  await m.order("a", "distributor", { fund: SH, account: fa, amount: "2000" });
  await m.priceAndConfirm(SH, "2026-09-30", "1");

  await m.at("10-08 16:59");
  expect(await m.inbox("a")).not.toContain("Fund cash");
  await m.at("10-08 17:00");
  expect(await m.inbox("a")).toContain("Fund cash on 2026-10-09, net: OF-A pays 4,019.58 and receives 0.00.");
  expect(await m.rows("a", "broker.fundCash")).toMatchObject([
    { type: "redemption", netAmount: "7980.00", status: "notified" },
    { type: "purchase", netAmount: "-11999.58", orderCount: "2" },
  ]);
  expect((await m.call("a", "broker.today")).cash.find(({ account }) => account === "OF-A").days).toEqual([
    { date: "2026-10-09", pay: "11999.58", receive: "7980.00", shortfall: "0.00" },
  ]);

  await m.at("10-09 16:00");
  expect(await statement(m, "OF-A")).toEqual([
    ["10-09 16:00", "-4019.58"],
    ["09-29 10:00", "5000.00"],
  ]);
  expect(await m.cash(`FUND-${SH}`)).toBe("4019.58");
});

test("net: a participant that is short is overdrawn and in default until it pays in, and the fund is paid", async () => {
  const m = await openMarket();
  await m.payIn("OF-A", "1011.99");
  await m.order("a", "broker", { fund: SH, account: a1, amount: "1012" });
  await m.priceAndConfirm(SH, T, "1");
  await m.at("09-30 12:00");
  expect((await m.call("a", "broker.today")).tasks).toMatchObject([
    { message: { en: "Pay 0.01 into OF-A, to cover what it owes on 2026-10-08." }, deadline: "2026-10-08 16:00:00" },
  ]);
  await m.at("10-08 23:00");
  expect([await m.cash("OF-A"), await m.cash(`FUND-${SH}`), await m.openExceptions()]).toEqual([
    "-0.01",
    "1012.00",
    ["CASH_DEFAULT"],
  ]);
  await m.payIn("OF-A", "0.01");
  expect(await m.rows("a", "broker.cash.defaults")).toMatchObject([
    { overdraft: "0.01", curedAt: "2026-10-08 23:00:00" },
  ]);
});

test("gross: the notice comes before 09:00 on S, each payment stands alone, and one that fails is tried again", async () => {
  const m = await openMarket();
  await m.setUpFund({ redemptionCycle: 2 });
  await m.give(fd, "501999", "1000");
  await m.payIn("FUND-501999", "997.50");
  await m.order("d", "distributor", { fund: "501999", account: fd, shares: "1000" });
  await m.order("d", "distributor", { fund: "501999", account: fd, amount: "500" });
  await m.priceAndConfirm("501999", T, "1");
  await m.at("10-07 23:00");
  expect(await m.inbox("d")).not.toContain("Fund cash");
  await m.at("10-08 08:59");
  expect(await m.inbox("d")).toContain("gross: OF-D pays 500.00 and receives 997.50.");

  await m.at("10-08 16:00");
  expect(await m.rows("d", "distributor.fundCash")).toMatchObject([
    { type: "purchase", status: "overdue", settlementDate: "2026-10-09" },
    { type: "redemption", status: "settled" },
  ]);
  expect(await m.openExceptions()).toEqual(["FUND_CASH_OVERDUE"]);
  await m.at("10-09 16:00");
  expect(await statement(m, "OF-D")).toEqual([
    ["10-09 16:00", "-500.00"],
    ["10-08 16:00", "997.50"],
  ]);
  expect(await m.openExceptions()).toEqual([]);
});

test("§6.2.6 cash follows the unit's participant as of the application date", async () => {
  const m = await openMarket();
  await m.payIn("OF-A", "5000");
  await m.payIn("OF-B", "5000");
  await m.order("b", "broker", { fund: SH, account: b1, amount: "1012" });
  await m.operator("tradingUnits.set", {
    market: "SH",
    unit: "10002",
    organisation: "B",
    participant: "A",
    effectiveFrom: "2026-09-30",
  });
  await m.priceAndConfirm(SH, T, "1");
  await m.at("09-30 10:00");
  const orderNo = await m.order("b", "broker", { fund: SH, account: b1, amount: "2024" });
  await m.priceAndConfirm(SH, "2026-09-30", "1");
  await m.at("10-09 16:00");
  expect([await m.cash("OF-B"), await m.cash("OF-A")]).toEqual(["3988.00", "2976.00"]);
  expect((await m.call("b", "broker.orders.get", { orderNo })).timeline.at(-1)).toEqual({
    at: "2026-10-09 16:00:00",
    label: expect.anything(),
  });
});

test("a subscription's refund is withheld while that participant's subscription cash is overdue", async () => {
  const fund = "501999";
  const m = await openMarket();
  const distributors = ["A", "B"].map((distributor) => ({ distributor, channel: "on_exchange" }));
  await m.setUpFund({ ...offeringTerms, issuePrice: "1.03", distributors });
  await m.payIn("OF-A", "2020");
  await m.payIn("OF-B", "2020");
  await m.payIn(`FUND-${fund}`, "10000");
  await m.at("10-09 10:00");
  await m.order("a", "broker", { type: "subscription", fund, account: a1, amount: "2020" });
  await m.order("b", "broker", { type: "subscription", fund, account: b1, amount: "2020" });
  await m.at("10-12 10:00");
  await m.manager("confirmations.confirmRest", { fund, applicationDate: "2026-10-09" });
  await m.manager("offerings.close", { fund, outcome: "succeeded", registrationDay: "2026-10-12" });
  // As in a database whose offering was registered before such cash was frozen.
  await m.at("10-13 10:00");
  await m.sql("delete from commitments");
  await m.operator("cash.payOut", { account: "OF-A", amount: "2020" });

  // After a fee of 20, each buys 1,941 whole shares for 1,999.23, and is owed 0.77.
  await m.at("10-13 16:00");
  expect([await m.cash("OF-A"), await m.cash("OF-B")]).toEqual(["0.00", "0.77"]);
  await m.payIn("OF-A", "2020");
  await m.at("10-14 16:00");
  expect(await m.cash("OF-A")).toBe("0.77");
});
