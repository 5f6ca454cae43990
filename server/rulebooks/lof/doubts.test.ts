import { describe, expect, test } from "vitest";
import { a1, a2, fa, fd, SH, SZ, terms } from "@/test/base-market";
import { doubtsOf, effectOf } from "@/test/effects";
import { jrtFile } from "@/test/jrt-file";
import { codeOf, fundFiling, offeringTerms, openMarket } from "@/test/market";

/** "figure | what it was compared with | the difference" for each doubt. */
const briefly = (effect) =>
  doubtsOf(effect, ["figure", "comparedWith", "difference"]).map((parts) => parts.join(" | "));

const managerDoubts = async (market, path, input) => briefly(await effectOf(market, "m", `manager.${path}`, input));

const filingDoubts = async (market, form, data) =>
  briefly(await effectOf(market, "m", "common.applications.submit", { form, data }));

const sendNav = (market, day, nav, fund = SH) => market.manager("funds.sendNav", { fund, date: `2026-${day}`, nav });
const navDoubts = (market, day, nav, fund = SH) =>
  managerDoubts(market, "funds.sendNav", { fund, date: `2026-${day}`, nav });

const REPEATED = "this may be the same one, entered twice";
const dividend = { fund: SH, recordDate: "2026-10-09" };
const plan = { ...dividend, perShare: "0.05", paymentDate: "2026-10-14" };
const scale = (ratio) => [{ security: SH, method: "scale", ratio }];
const fileRatio = (market, ratio) =>
  market.approvedWith("m", "lof.conversion_rules", { fund: SH, rules: scale(ratio) }, ["changeForm"]);

describe("a NAV", () => {
  test("is compared with the one before it, and is still booked unless the caller asks for a refusal", async () => {
    const market = await openMarket();
    await sendNav(market, "09-28", "1.0421");
    await market.at("09-29 18:00");
    expect(await navDoubts(market, "09-29", "1.0533")).toEqual([]);
    expect(await navDoubts(market, "09-29", "10.421")).toEqual(["10.421 | 1.0421 | 9.3789 more (+900.0%)"]);
    expect(await navDoubts(market, "09-29", "1.4021")).toEqual(["1.4021 | 1.0421 | 0.3600 more (+34.5%)"]);

    const slip = { fund: SH, date: "2026-09-29", nav: "10.421" };
    expect(await codeOf(market.manager("funds.sendNav", { ...slip, onDoubt: "refuse" }))).toBe("DOUBTFUL");
    await market.manager("funds.sendNav", slip);
    expect(await market.rows("m", "manager.funds.navs")).toMatchObject([{ nav: "10.4210" }, { nav: "1.0421" }]);
    expect(await navDoubts(market, "09-29", "1.0422")).toEqual([]);
  });

  test("that is the fund's first is compared with par, and its correction with what it replaces too", async () => {
    const market = await openMarket();
    expect(await navDoubts(market, "09-28", "2.5")).toEqual([]);
    expect(await navDoubts(market, "09-28", "10.421")).toEqual(["10.421 | 1.00 | 9.421 more (+942.1%)"]);
    expect(await navDoubts(market, "09-28", "0.1042")).toEqual(["0.1042 | 1.00 | 0.8958 less (-89.6%)"]);
    await sendNav(market, "09-28", "6.2");
    expect(await navDoubts(market, "09-28", "6.21")).toEqual([]);
    expect(await navDoubts(market, "09-28", "62.1")).toEqual(["62.1 | 6.2000 | 55.9000 more (+901.6%)"]);
  });

  test("that is back-dated is compared with its own neighbour, and an old neighbour allows more", async () => {
    const market = await openMarket();
    await market.skipTo("2026-11-02");
    await sendNav(market, "09-29", "2");
    expect(await navDoubts(market, "11-02", "2.5")).toEqual([]);
    await sendNav(market, "11-02", "2.5");
    expect(await navDoubts(market, "09-30", "2.01")).toEqual([]);
    expect(await navDoubts(market, "09-30", "2.5")).toEqual(["2.5 | 2.0000 | 0.5000 more (+25.0%)"]);
    expect(await navDoubts(market, "09-28", "1.2")).toEqual(["1.2 | 2.0000 | 0.8000 less (-40.0%)"]);
  });

  test("may fall by a dividend or a conversion, but by no more", async () => {
    const market = await openMarket();
    await market.manager("dividends.announce", { ...plan, fund: SZ, perShare: "0.4" });
    await market.scheduleConversion(SH, "2026-10-09");
    await market.at("10-09 18:00");
    for (const fund of [SH, SZ]) await sendNav(market, "10-08", "1.5", fund);
    expect(await navDoubts(market, "10-09", "1.1", SZ)).toEqual([]);
    expect(await navDoubts(market, "10-09", "0.11", SZ)).toEqual(["0.11 | 1.5000 | 1.3900 less (-92.7%)"]);
    expect(await navDoubts(market, "10-09", "1")).toEqual([]);
    await fileRatio(market, "2");
    await market.at("10-12 18:00");
    expect(await navDoubts(market, "10-12", "0.751")).toEqual([]);
    expect(await navDoubts(market, "10-12", "7.51")).toHaveLength(1);
  });
});

describe("a dividend", () => {
  test("is compared with the NAV, with its own dates and with the last one", async () => {
    const market = await openMarket();
    const doubts = (changes) => managerDoubts(market, "dividends.announce", { ...plan, ...changes });
    await sendNav(market, "09-28", "1.05");
    expect(await doubts({})).toEqual([]);
    expect(await doubts({ perShare: "0.5" })).toEqual(["0.5 | 1.0500 | 47.62% of it, where at most 15% is usual"]);
    expect(await doubts({ paymentDate: "2026-12-14" })).toEqual([
      "2026-12-14 | 2026-10-09 | 66 days later, where up to 21 is usual",
    ]);
    await market.manager("dividends.announce", plan);
    expect(await doubts({ recordDate: "2026-10-12", paymentDate: "2026-10-15" })).toEqual([
      `0.05 | 0.05 | ${REPEATED}`,
    ]);
    expect(await doubts({ recordDate: "2026-11-09", paymentDate: "2026-11-12" })).toEqual([]);
  });

  test("has its reinvestment NAV compared with the fund's", async () => {
    const market = await openMarket();
    await market.manager("dividends.announce", plan);
    await market.at("10-12 10:00");
    await sendNav(market, "10-09", "1.05");
    const doubts = (reinvestmentNav) => managerDoubts(market, "dividends.fund", { ...dividend, reinvestmentNav });
    expect(await doubts("1.03")).toEqual([]);
    expect(await doubts("0.103")).toEqual(["0.103 | 1.0500 | 0.9470 less (-90.2%)"]);
  });
});

describe("an order", () => {
  const purchase = (amount, more = {}) => ({ type: "purchase", fund: SH, account: a1, amount, ...more });
  const orderDoubts = async (market, order) => briefly(await effectOf(market, "a", "broker.orders.enter", order));

  test("is compared with what is usual, and then with the account's own largest", async () => {
    const market = await openMarket();
    expect(await orderDoubts(market, purchase("5000000"))).toEqual([]);
    expect(await orderDoubts(market, purchase("50000000"))).toEqual([
      "50000000.00 | 10000000 | 40,000,000.00 more (+400.0%)",
    ]);
    await market.order("a", "broker", purchase("20000"));
    await market.order("a", "broker", purchase("20000000", { account: a2 }));
    await market.priceAndConfirm(SH, "2026-09-29", "1");
    await market.at("09-30 13:30");
    expect(await orderDoubts(market, purchase("1000000"))).toEqual([]);
    expect(await orderDoubts(market, purchase("2000000"))).toEqual([
      "2000000.00 | 20000.00 | 1,980,000.00 more (+9,900.0%)",
    ]);
    expect(await orderDoubts(market, purchase("50000000", { account: a2 }))).toEqual([]);
    expect(await orderDoubts(market, purchase("200000000", { account: a2 }))).toHaveLength(1);
  });

  test("or a transfer with no reference is doubted if it repeats a live one of today", async () => {
    const market = await openMarket();
    const orderNo = await market.order("a", "broker", purchase("10000"));
    const [repeat] = (await effectOf(market, "a", "broker.orders.enter", purchase("10000"))).doubts;
    expect(repeat).toMatchObject({ code: "ENTERED_BEFORE", message: { en: expect.stringContaining(orderNo) } });
    expect(await orderDoubts(market, purchase("10000", { reference: "R1" }))).toEqual([]);
    expect(await orderDoubts(market, purchase("10000", { account: a2 }))).toEqual([]);
    await market.call("a", "broker.orders.cancel", { orderNo });
    const rows = [purchase("10000"), purchase("2000"), purchase("10000")];
    expect((await effectOf(market, "a", "broker.orders.submit", { rows })).doubts).toMatchObject([{ row: 3 }]);

    await market.give(fa, SH, "1000");
    await market.link(a1, fa);
    const transfer = { kind: "to_on_exchange", fund: SH, account: fa, shares: "100" };
    const transferDoubts = async (changes) =>
      briefly(await effectOf(market, "a", "distributor.transfers.enter", { ...transfer, ...changes }));
    await market.transfer("a", "distributor", transfer);
    expect(await transferDoubts({})).toEqual([`100 | 100 | ${REPEATED}`]);
    expect(await transferDoubts({ shares: "200" })).toEqual([]);
    expect(await transferDoubts({ reference: "T1" })).toEqual([]);
  });

  test("has a discount doubted that looks like the rate itself", async () => {
    const market = await openMarket();
    const appointment = { distributor: "D", channel: "off_exchange", discountFloor: "0" };
    await market.manager("funds.setDistributor", { fund: SH, ...appointment, effectiveFrom: "2026-09-30" });
    await market.at("09-30 10:00");
    const doubts = async (discount) =>
      briefly(await effectOf(market, "d", "distributor.orders.enter", purchase("1000", { account: fd, discount })));
    expect([await doubts("0"), await doubts("0.1")]).toEqual([[], []]);
    expect(await doubts("0.012")).toEqual(["0.012 | 0.1 | 0.088 less (-88.0%)"]);
  });

  test("has its partial confirmation compared with the whole", async () => {
    const market = await openMarket();
    const orderNo = await market.order("a", "broker", purchase("10000"));
    await market.priceAndConfirm(SH, "2026-09-29", "1");
    const doubts = (part) => managerDoubts(market, "confirmations.enter", { orderNo, result: "partial", ...part });
    expect(await doubts({ ratio: "0.6" })).toEqual([]);
    expect(await doubts({ result: "fail" })).toEqual([]);
    expect(await doubts({ ratio: "0.06" })).toEqual(["600 | 10000 | 9,400 less (-94.0%)"]);
    expect(await doubts({ confirmed: "0.6" })).toEqual(["0.60 | 10000 | 9,999.40 less (-100.0%)"]);
    expect(await doubts({ ratio: "1" })).toEqual(["10000 | 10000 | nothing is cut"]);
  });

  test("in a JR/T file is doubted once, under its own record, though others are rejected", async () => {
    const market = await openMarket();
    const record = (AppSheetSerialNo, BusinessCode, more) => ({
      AppSheetSerialNo,
      BusinessCode,
      FundCode: SH,
      TAAccountID: fd,
      ...more,
    });
    const records = [
      record("short", "024", { ApplicationVol: "1" }),
      record("usual", "022", { ApplicationAmount: "1000" }),
      record("huge", "022", { ApplicationAmount: "90000000" }),
    ];
    const fileId = await market.file("d", jrtFile("D", "2026-09-29", "03", records));
    const { rejected, effect } = await market.call("d", "distributor.files.check", { fileId });
    expect(effect.doubtCount).toBe(1);
    expect(effect.doubts).toMatchObject([
      { figure: "90000000.00", row: rejected[0].line + 2, message: { en: expect.stringContaining("huge") } },
    ]);
  });
});

describe("a fund's settings", () => {
  const purchaseFees = (...tiers) => ({ purchaseFees: [{ fromAmount: "0", rate: "0.012" }, ...tiers] });
  const newOffering = { ...offeringTerms, interestRate: "0.0035" };

  test("are compared with what is usual when it is set up", async () => {
    const market = await openMarket();
    const cases = [
      [{}, []],
      [newOffering, []],
      [purchaseFees({ fromAmount: "1000000", rate: "0.08" }), ["0.08 | 0.02 | 0.06 more (+300.0%)"]],
      [purchaseFees({ fromAmount: "1000000", rate: "0.00008" }), ["0.00008 | 0.0002 | 0.00012 less (-60.0%)"]],
      [purchaseFees({ fromAmount: "1000000", rate: "0.015" }), ["0.015 | 0.012 | 0.003 more (+25.0%)"]],
      [purchaseFees({ fromAmount: "100", rate: "0.008" }), ["100.00 | 10000 | 9,900.00 less (-99.0%)"]],
      [purchaseFees({ fromAmount: "5000000", fixedFee: "10000" }), ["10000.00 | 5000 | 5,000.00 more (+100.0%)"]],
      [purchaseFees({ fromAmount: "5000000", fixedFee: "0.01" }), ["0.01 | 1 | 0.99 less (-99.0%)"]],
      [{ minimumHolding: "100000" }, ["100000 | 10000 | 90,000 more (+900.0%)"]],
      [{ minimumPurchase: "10000000" }, ["10000000.00 | 1000000 | 9,000,000.00 more (+900.0%)"]],
      [
        { market: "SZ", code: "169999", punitiveBelowDays: 70, punitiveRate: "0.05" },
        ["0.05 | 0.02 | 0.03 more (+150.0%)", "70 | 30 | 40 more (+133.3%)"],
      ],
      [
        { distributors: [{ distributor: "D", channel: "off_exchange", discountFloor: "0.04" }] },
        ["0.04 | 0.1 | 0.06 less (-60.0%)"],
      ],
      [{ ...newOffering, interestRate: "0.035" }, ["0.035 | 0.02 | 0.015 more (+75.0%)"]],
      [{ ...newOffering, issuePrice: "10" }, ["10 | 1.00 | 9.00 more (+900.0%)"]],
    ];
    for (const [changes, expected] of cases)
      expect(await filingDoubts(market, "lof.setup", fundFiling(changes))).toEqual(expected);
  });

  test("are compared with those in force when they change, and a far date with today", async () => {
    const market = await openMarket();
    const doubts = (changes) =>
      filingDoubts(market, "lof.terms", { fund: SH, ...terms, effectiveFrom: "2026-10-12", ...changes });
    expect(await doubts({ purchaseFees: [{ fromAmount: "0", rate: "0.006" }] })).toEqual([]);
    expect(await doubts({ purchaseFees: [{ fromAmount: "0", rate: "0.0012" }] })).toEqual([
      "0.0012 | 0.012 | 0.0108 less (-90.0%)",
    ]);
    expect(await doubts({ effectiveFrom: "2027-10-12" })).toEqual([
      "2027-10-12 | 2026-09-29 | 378 days later, where up to 183 is usual",
    ]);

    const appointment = { fund: SH, distributor: "D", channel: "off_exchange", effectiveFrom: "2026-10-12" };
    const offExchangePurchaseFees = [{ fromAmount: "0", rate: "0.06" }];
    expect(await managerDoubts(market, "funds.setDistributor", { ...appointment, offExchangePurchaseFees })).toEqual([
      "0.06 | 0.02 | 0.04 more (+200.0%)",
    ]);
  });

  test("a participant is doubted that leaves with business open, or signs in the future", async () => {
    const market = await openMarket();
    const doubts = async (input) => briefly(await effectOf(market, "operator", "operator.fundParticipants.set", input));
    await market.order("d", "distributor", { fund: SH, account: fd, amount: "1000" });
    expect(await doubts({ organisation: "B", admitted: false })).toEqual([]);
    expect(await doubts({ organisation: "D", admitted: false })).toEqual([
      "1 | 0 | 1 open order and 0 unsettled payments",
    ]);
    expect(await doubts({ organisation: "M", agreementSignedOn: "2026-10-29" })).toEqual([
      "2026-10-29 | 2026-09-29 | 30 days later",
    ]);
  });
});

test("an offering's period, cap, interest and registration day are compared with its own figures", async () => {
  const market = await openMarket();
  const fund = "501999";
  await market.setUpFund(offeringTerms);
  await market.sql(`update funds set offering_start = '2026-09-01' where code = '${fund}'`);
  const periodDoubts = (offeringEnd) =>
    filingDoubts(market, "lof.offering_period", { fund, offeringEnd, reason: "延长" });
  expect(await periodDoubts("2026-11-30")).toEqual([]);
  expect(await periodDoubts("2026-12-30")).toEqual([
    "2026-12-30 | 2026-09-01 | 120 days later, where up to 92 is usual",
  ]);

  await market.payIn("OF-A", "100000");
  await market.at("10-08 10:00");
  const orderNo = await market.order("a", "broker", { type: "subscription", fund, account: a1, amount: "100000" });
  await market.at("10-09 10:00");
  await market.manager("confirmations.confirmRest", { fund, applicationDate: "2026-10-08" });
  await market.at("10-13 10:00");

  const capDoubts = (cap) => managerDoubts(market, "offerings.proRata", { fund, method: "whole_period", cap });
  expect(await capDoubts("80000")).toEqual([]);
  expect(await capDoubts("8000")).toEqual(["8000.00 | 100000.00 | 92,000.00 less (-92.0%)"]);
  expect(await capDoubts("800000")).toEqual(["800000.00 | 100000.00 | 700,000.00 more (+700.0%)"]);

  const closing = { fund, outcome: "succeeded", registrationDay: "2026-10-22" };
  expect(await managerDoubts(market, "offerings.close", closing)).toEqual([]);
  expect(await managerDoubts(market, "offerings.close", { ...closing, registrationDay: "2026-12-22" })).toEqual([
    "2026-12-22 | 2026-10-09 | 74 days later, where up to 30 is usual",
  ]);
  await market.manager("offerings.close", closing);

  // 100,000 at 3.6% earns 10 a day, from 10-12 to 10-22.
  const interestDoubts = (interest) => managerDoubts(market, "offerings.enter", { orderNo, interest });
  expect(await interestDoubts("99.90")).toEqual([]);
  expect(await interestDoubts("999")).toEqual(["999.00 | 100.00 | 899.00 more (+899.0%)"]);
  expect(await interestDoubts("0")).toEqual(["0.00 | 100.00 | 100.00 less (-100.0%)"]);
});

test("a conversion's ratio is compared with the NAV, and an adjustment with the ratio", async () => {
  const market = await openMarket();
  await market.give(fa, SH, "1000");
  await market.scheduleConversion(SH, "2026-10-09");
  const changeForm = await market.file("m", "paper");
  const ratioDoubts = (ratio) =>
    filingDoubts(market, "lof.conversion_rules", { fund: SH, rules: scale(ratio), changeForm });
  expect(await ratioDoubts("13")).toEqual(["13 | 1 | 12 more (+1,200.0%)"]);
  await market.at("10-09 18:00");
  await sendNav(market, "10-09", "1.3");
  expect([await ratioDoubts("1.3"), await ratioDoubts("1.0157")]).toEqual([[], []]);
  expect(await ratioDoubts("0.3")).toEqual(["0.3 | 1.3000 | 1.0000 less (-76.9%)"]);

  const adjustment = (shares, direction = "increase") => ({ fund: SH, account: fa, direction, shares });
  const doubts = (shares, direction = undefined) =>
    managerDoubts(market, "adjustments.enter", adjustment(shares, direction));
  expect(await doubts("3000")).toEqual(["3000 | 1000 | 2,000 more (+200.0%)"]);
  await fileRatio(market, "1.3");
  expect(await doubts("300")).toEqual([]);
  expect(await doubts("1300")).toEqual(["1300 | 300 | 1,000 more (+333.3%)"]);
  expect(await doubts("300", "decrease")).toEqual(["-300 | 300 | 600 less (-200.0%)"]);
  await market.manager("adjustments.enter", adjustment("200"));
  expect(await doubts("100")).toEqual([]);
  expect(await doubts("200")).toEqual([`200 | 200 | ${REPEATED}`]);
  expect(await doubts("300")).toEqual(["500 | 300 | 200 more (+66.7%)"]);
});
