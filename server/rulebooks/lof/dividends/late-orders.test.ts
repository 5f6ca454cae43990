import { expect, test } from "vitest";
import { a1, a2, fa, fd, SH } from "@/test/base-market";
import { openMarket } from "@/test/market";

// R is Friday 10-09. On 10-08, a1 redeems 400 of its 1,000 shares, and fd, which has none, buys 1,000 at a NAV of 1.
const dividend = { fund: SH, recordDate: "2026-10-09" };
const FUND = `FUND-${SH}`;

async function dealtTheDayBefore() {
  const market = await openMarket();
  await market.give(a1, SH, "1000");
  await market.give(a2, SH, "5000");
  await market.payIn("OF-D", "5000");
  await market.manager("dividends.announce", { ...dividend, perShare: "0.1", paymentDate: "2026-10-14" });
  await market.at("10-08 10:00");
  const redemption = await market.order("a", "broker", { fund: SH, account: a1, shares: "400" });
  const purchase = await market.order("d", "distributor", { fund: SH, account: fd, amount: "1012" });
  return { market, redemption, purchase };
}

const sendNav = (market, date = "2026-10-08") => market.manager("funds.sendNav", { fund: SH, date, nav: "1" });
const confirmRest = (market, applicationDate = "2026-10-08") =>
  market.manager("confirmations.confirmRest", { fund: SH, applicationDate });
const answer = (market, ...rows) => market.manager("confirmations.submit", { rows });

async function holders(market) {
  const rows = await market.rows("m", "manager.dividends.entitlements");
  return Object.fromEntries(rows.map(({ account, amount, status }) => [account, `${amount} ${status}`]));
}

/** What dividends have added to an account, or taken from it. */
async function dividendEntries(market, account) {
  const rows = await market.rows("operator", "operator.cash.statement", { account, business: "lof.dividend" });
  return rows.map(({ credit, debit }) => credit ?? `-${debit}`).toReversed();
}

test.each([
  ["on time", "10-09 11:00"],
  ["on the record date, after noon", "10-09 13:00"],
  ["over the weekend", "10-11 10:00"],
])("orders confirmed %s earn the same, and the fund pays the same", async (_when, moment) => {
  const { market } = await dealtTheDayBefore();
  await market.at(moment);
  await sendNav(market);
  await confirmRest(market);
  await market.at("10-12 10:00");
  await market.payIn(FUND, "660");
  await market.manager("dividends.fund", dividend);
  await market.at("10-14 09:00");
  expect(await holders(market)).toEqual({ [a1]: "60.00 paid", [a2]: "500.00 paid", [fd]: "100.00 paid" });
  expect([await dividendEntries(market, FUND), await dividendEntries(market, "OF-D")]).toEqual([
    ["-660.00"],
    ["100.00"],
  ]);
});

test("an order of the record date itself is dealt without the dividend, however late it is confirmed", async () => {
  const { market } = await dealtTheDayBefore();
  await market.priceAndConfirm(SH, "2026-10-08", "1");
  await market.at("10-09 10:00");
  await market.order("a", "broker", { fund: SH, account: a2, shares: "100" });
  await market.order("d", "distributor", { fund: SH, account: fd, amount: "1012" });
  await market.at("10-12 13:00");
  await sendNav(market, "2026-10-09");
  await confirmRest(market, "2026-10-09");
  await market.at("10-13 12:00");
  expect(await holders(market)).toEqual({ [a1]: "60.00 pending", [a2]: "500.00 pending", [fd]: "100.00 pending" });
});

test("after funding, a rejected purchase and a cut redemption are put right, and only they wait", async () => {
  const { market, redemption, purchase } = await dealtTheDayBefore();
  await market.at("10-08 18:00");
  await sendNav(market);
  await market.at("10-12 10:00");
  await market.payIn(FUND, "660");
  expect(await market.manager("dividends.fund", dividend)).toMatchObject({
    warning: true,
    message: { en: expect.stringContaining("2 accounts") },
  });
  await market.at("10-14 10:00");
  expect(await holders(market)).toEqual({ [a1]: "60.00 pending", [a2]: "500.00 paid", [fd]: "100.00 pending" });
  await answer(
    market,
    { orderNo: purchase, result: "fail" },
    { orderNo: redemption, result: "partial", confirmed: "100" },
  );
  await market.at("10-15 09:00");
  expect(await holders(market)).toEqual({ [a1]: "90.00 paid", [a2]: "500.00 paid" });
  expect([await dividendEntries(market, FUND), await market.rows("m", "manager.dividends.list")]).toMatchObject([
    ["-660.00", "70.00"],
    [{ amount: "590.00", cashAmount: "590.00" }],
  ]);
});

test("a purchase that had no price at funding is paid once the fund has the difference", async () => {
  const { market } = await dealtTheDayBefore();
  await market.at("10-12 10:00");
  await market.payIn(FUND, "560");
  await market.manager("dividends.fund", dividend);
  await sendNav(market);
  await confirmRest(market);
  await market.at("10-12 12:00");
  expect([await market.openExceptions(), await market.inbox("m")]).toEqual([
    expect.arrayContaining(["DIVIDEND_UNFUNDED"]),
    expect.stringContaining("add 100.00 to the cash dividend"),
  ]);
  await market.payIn(FUND, "100");
  await market.at("10-14 09:00");
  expect(await holders(market)).toEqual({ [a1]: "60.00 paid", [a2]: "500.00 paid", [fd]: "100.00 paid" });
  expect(await market.openExceptions()).not.toContain("DIVIDEND_UNFUNDED");
});

test("a late buyer that reinvests gets shares for what was confirmed, at the dividend's NAV", async () => {
  const { market, purchase } = await dealtTheDayBefore();
  await market.call("d", "distributor.dividendMethods.enter", { fund: SH, account: fd, method: "reinvest" });
  await market.at("10-12 10:00");
  await market.payIn(FUND, "560");
  await market.manager("dividends.fund", { ...dividend, reinvestmentNav: "0.8" });
  await sendNav(market);
  await answer(market, { orderNo: purchase, result: "partial", confirmed: "506" });
  await confirmRest(market);
  await market.at("10-14 09:00");
  expect([await market.holding(fd, SH), await dividendEntries(market, FUND)]).toEqual(["562.50", ["-560.00"]]);
});

test("the part of a late redemption that is deferred past the record date earns", async () => {
  const { market } = await dealtTheDayBefore();
  await market.give(fa, SH, "4000");
  await market.order("a", "distributor", { fund: SH, account: fa, shares: "4000", unfilled: "defer" });
  await market.at("10-12 10:00");
  expect(await holders(market)).toEqual({ [a1]: "60.00 pending", [a2]: "500.00 pending" });
  await sendNav(market);
  await market.manager("confirmations.limitRedemptions", { fund: SH, applicationDate: "2026-10-08", shares: "1100" });
  await confirmRest(market);
  await market.at("10-12 12:00");
  expect(await holders(market)).toEqual({
    [a1]: "90.00 pending",
    [a2]: "500.00 pending",
    [fa]: "300.00 pending",
    [fd]: "100.00 pending",
  });
});
