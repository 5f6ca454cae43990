import { describe, expect, test } from "vitest";
import { doesTheSame } from "@/server/platform/commands/expectations";
import { a1, a2, fa, fd, SH, terms } from "@/test/base-market";
import { auditedFacts, awaitingChecker, effectOf, factsOf, tableOf } from "@/test/effects";
import { jrtFile } from "@/test/jrt-file";
import { codeOf, offeringTerms, openMarket, refusal } from "@/test/market";

const day = { fund: SH, applicationDate: "2026-09-29" };
const FUND_AND_DAY = "501888 示例 · 2026-09-29";
const sendNav = (market, nav) => market.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav });
const statusesOf = async (market) => (await market.rows("m", "manager.orders.list")).map(({ status }) => status);

/** Two purchases and two redemptions, priced at 1.25, of a fund of 100,000 shares. */
async function pricedDay() {
  const market = await openMarket();
  await market.give(a1, SH, "60000");
  await market.give(fa, SH, "40000");
  const purchase = await market.order("a", "broker", { fund: SH, account: a2, amount: "1012" });
  await market.order("d", "distributor", { fund: SH, account: fd, amount: "2024" });
  const redemption = await market.order("a", "broker", { fund: SH, account: a1, shares: "30000" });
  await market.order("a", "distributor", { fund: SH, account: fa, shares: "10000", unfilled: "defer" });
  await market.at("09-29 18:00");
  await sendNav(market, "1.25");
  return { market, purchase, redemption };
}

describe("Confirm all the rest", () => {
  const path = "manager.confirmations.confirmRest";

  test("shows the fund, the day and the orders by kind, and its reply names them", async () => {
    const { market } = await pricedDay();
    const effect = await effectOf(market, "m", path, day);
    expect(effect.subject.en).toBe(FUND_AND_DAY);
    expect(factsOf(effect)).toMatchObject({
      Orders: "4",
      "Purchases, in yuan": "3,036.00",
      "Redemptions, in shares": "40,000",
    });
    expect(tableOf(effect, "Orders by kind").rows).toMatchObject([
      { kind: "purchase", orders: "2", nav: "1.2500", appliedAmount: "3036.00", issued: "2400" },
      { kind: "redemption", orders: "2", appliedShares: "40000", proceeds: "49875.00" },
    ]);
    expect(tableOf(effect, "Orders").rows.map(({ account }) => account)).toEqual([a1, fa, fd, a2]);
    expect((await market.call("m", path, day)).message.en).toContain(`${FUND_AND_DAY}: Recorded 4 confirmations`);
  });

  test("is refused after a corrected NAV, and not after other business", async () => {
    const { market } = await pricedDay();
    const approve = await awaitingChecker(market, "m", () => market.call("m", path, day));
    await sendNav(market, "1.2501");
    expect(await codeOf(approve())).toBe("EFFECT_CHANGED");
    expect(await statusesOf(market)).toEqual(Array(4).fill("priced"));

    const approveAgain = await awaitingChecker(market, "m", () => market.call("m", path, day));
    await market.at("09-30 10:00");
    await market.order("a", "broker", { fund: SH, account: a2, amount: "5000" });
    await approveAgain();
    expect(await statusesOf(market)).toEqual(Array(4).fill("confirmed"));
  });

  test("is refused if one more order awaits an answer", async () => {
    const { market, purchase } = await pricedDay();
    await market.manager("confirmations.enter", { orderNo: purchase, result: "fail" });
    const approve = await awaitingChecker(market, "m", () => market.call("m", path, day));
    // The correction voids the answer, and its undoing leaves every figure as it was.
    await sendNav(market, "1.26");
    await sendNav(market, "1.25");
    expect(await codeOf(approve())).toBe("EFFECT_CHANGED");
    expect(await statusesOf(market)).toEqual(Array(4).fill("priced"));
  });
});

describe("Confirm all the rest, behind an answer that awaits its checker", () => {
  const queue = (market, verb, input) =>
    awaitingChecker(market, "m", () => market.call("m", `manager.confirmations.${verb}`, input));
  const confirmedOf = async (market) =>
    (await market.rows("m", "manager.orders.list"))
      .map(({ confirmed }) => Number(confirmed ?? -1))
      .sort((a, b) => a - b);
  const failing = (orderNo) => ({ orderNo, result: "fail" });
  const inputs = {
    enter: (_market, orderNo) => failing(orderNo),
    submit: (_market, orderNo) => ({ rows: [failing(orderNo)] }),
    upload: async (market, orderNo) => ({ fileId: await market.file("m", `orderNo,result\n${orderNo},fail`) }),
    limitRedemptions: () => ({ ...day, shares: "20000" }),
  };
  const ONE_FAILED = [0, 2024, 10000, 30000];

  test.each(
    Object.keys(inputs).flatMap((verb) => [
      [verb, "first"],
      [verb, "last"],
    ]),
  )("%s, approved %s", async (verb, turn) => {
    const { market, purchase } = await pricedDay();
    const isLimit = verb === "limitRedemptions";
    const approveAnswer = await queue(market, verb, await inputs[verb](market, purchase));
    expect(factsOf(await effectOf(market, "m", "manager.confirmations.confirmRest", day))).toMatchObject({
      Orders: isLimit ? "2" : "3",
      "Left to a waiting answer": isLimit ? "2" : "1",
    });
    const approveRest = await queue(market, "confirmRest", day);
    for (const approve of turn === "first" ? [approveAnswer, approveRest] : [approveRest, approveAnswer])
      await approve();
    expect(await confirmedOf(market)).toEqual(isLimit ? [1012, 2024, 5000, 15000] : ONE_FAILED);
  });

  test("is refused as changed once that answer is rejected", async () => {
    const { market, purchase } = await pricedDay();
    await queue(market, "enter", failing(purchase));
    const [{ id }] = await market.sql("select id from approvals where status = 'pending'");
    const approveRest = await queue(market, "confirmRest", day);
    await market.call("m.second", "common.approvals.reject", { id, comment: "有误" });
    expect(await codeOf(approveRest())).toBe("EFFECT_CHANGED");
    expect(await statusesOf(market)).toEqual(Array(4).fill("priced"));
  });

  test("is not undone by an answer that was made after it", async () => {
    const { market, purchase } = await pricedDay();
    const approveRest = await queue(market, "confirmRest", day);
    const approveAnswer = await queue(market, "enter", failing(purchase));
    await approveRest();
    await approveAnswer();
    expect(await confirmedOf(market)).toEqual(ONE_FAILED);
  });

  test("is refused if a file answers every order, though its effect lists only the first", async () => {
    const market = await openMarket();
    const order = (_, index) => ({ type: "purchase", fund: SH, account: a2, amount: String(1000 + index) });
    await market.call("a", "broker.orders.submit", { rows: Array.from({ length: 201 }, order) });
    await market.at("09-29 18:00");
    await sendNav(market, "1.25");
    const lines = (await market.sql("select order_no from lof_orders")).map((row) => `${row.order_no},fail`);
    await queue(market, "upload", { fileId: await market.file("m", `orderNo,result\n${lines.join("\n")}`) });
    expect(await refusal(market.manager("confirmations.confirmRest", day))).toMatchObject({
      code: "NOTHING_TO_CONFIRM",
      message: { en: expect.stringContaining("has an answer that awaits a checker") },
    });
  });
});

describe("Limit a huge redemption", () => {
  const path = "manager.confirmations.limitRedemptions";
  const limit = { ...day, shares: "20000" };

  test("shows what each redemption gets and what is deferred, and its reply names the fund and day", async () => {
    const { market } = await pricedDay();
    const effect = await effectOf(market, "m", path, limit);
    expect(effect.subject.en).toBe(FUND_AND_DAY);
    expect(Object.entries(factsOf(effect))).toEqual([
      ["Fund", "501888 示例"],
      ["Shares applied", "40,000"],
      ["Shares confirmed", "20,000"],
      ["Shares deferred", "5,000"],
      ["Shares cancelled", "15,000"],
      ["Confirmed at the NAV, before fees", "25,000.00"],
      ["NAV", "1.2500"],
      ["Ratio", "0.5"],
      ["The fund's shares", "100,000"],
    ]);
    expect(effect.tables).toHaveLength(1);
    expect(tableOf(effect, "Orders and their answers")).toMatchObject({
      count: 2,
      totals: { appliedShares: "40000", confirmedShares: "20000", deferred: "5000", cancelled: "15000" },
    });
    expect((await market.call("m", path, limit)).message.en).toContain(FUND_AND_DAY);
  });

  test("is refused once a redemption has been failed, or the NAV corrected", async () => {
    const { market, redemption } = await pricedDay();
    const approve = await awaitingChecker(market, "m", () => market.call("m", path, limit));
    await sendNav(market, "1.26");
    expect(await codeOf(approve())).toBe("EFFECT_CHANGED");

    const approveAgain = await awaitingChecker(market, "m", () => market.call("m", path, limit));
    await market.manager("confirmations.enter", { orderNo: redemption, result: "partial", ratio: "0.1" });
    expect(await codeOf(approveAgain())).toBe("EFFECT_CHANGED");
    expect((await market.orderRow(redemption)).confirmed).toBe("3000");
  });
});

test("one order's answer shows the order, and is refused after a corrected NAV", async () => {
  const { market, purchase } = await pricedDay();
  const answer = { orderNo: purchase, result: "partial", ratio: "0.5" };
  const effect = await effectOf(market, "m", "manager.confirmations.enter", answer);
  expect(effect.subject.en).toBe(`${FUND_AND_DAY} · ${purchase}`);
  expect(factsOf(effect)).toMatchObject({ Account: a2, "Holder name": "客户2", "Amount confirmed": "506.00" });
  const failing = await effectOf(market, "m", "manager.confirmations.enter", { orderNo: purchase, result: "fail" });
  expect(factsOf(failing)).toMatchObject({ Result: "Fail", "Amount applied": "1,012.00", "Amount confirmed": "0.00" });
  expect(failing.tables).toEqual([]);
  const approve = await awaitingChecker(market, "m", () => market.call("m", "manager.confirmations.enter", answer));
  await sendNav(market, "1.26");
  expect(await codeOf(approve())).toBe("EFFECT_CHANGED");
});

test("a NAV's correction shows the old value and what it voids", async () => {
  const { market } = await pricedDay();
  await market.manager("confirmations.confirmRest", day);
  const effect = await effectOf(market, "m", "manager.funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1.26" });
  expect(factsOf(effect)).toMatchObject({ NAV: "1.2500 → 1.2600", "Confirmations voided": "4" });
});

test("a NAV that was sent before the day's end can be approved after it", async () => {
  const market = await openMarket();
  await market.order("a", "broker", { fund: SH, account: a2, amount: "1012" });
  await market.at("09-29 15:01");
  const nav = { fund: SH, date: "2026-09-29", nav: "1.25" };
  const approve = await awaitingChecker(market, "m", () => market.call("m", "manager.funds.sendNav", nav));
  await market.at("09-29 18:00");
  await approve();
  expect(await statusesOf(market)).toEqual(["priced"]);
});

test("a cancellation shows the order behind its number", async () => {
  const market = await openMarket();
  const orderNo = await market.order("a", "broker", { fund: SH, account: a2, amount: "1012" });
  expect(factsOf(await effectOf(market, "a", "broker.orders.cancel", { orderNo }))).toEqual({
    Type: "Purchase",
    Account: `${a2} 客户2`,
    "Amount applied": "1,012.00",
  });
  const { message } = await market.call("a", "broker.orders.cancel", { orderNo });
  expect(message.en).toBe(`Cancel the order: 501888 示例 · ${orderNo}, done.`);
});

test("Fund the dividend shows how much is paid in cash and how much is reinvested", async () => {
  const market = await openMarket();
  const dividend = { fund: SH, recordDate: "2026-10-09" };
  await market.give(a1, SH, "30000");
  await market.give(fa, SH, "10500");
  await market.payIn(`FUND-${SH}`, "2000");
  await market.call("a", "distributor.dividendMethods.enter", { fund: SH, account: fa, method: "reinvest" });
  const plan = { ...dividend, perShare: "0.05", paymentDate: "2026-10-14" };
  expect((await market.manager("dividends.announce", plan)).message.en).toBe(
    "501888 示例: Announced a dividend of 0.05 yuan a share to the holders of 2026-10-09, to be paid on 2026-10-14.",
  );
  await market.at("10-12 10:00");
  const effect = await effectOf(market, "m", "manager.dividends.fund", { ...dividend, reinvestmentNav: "1.05" });
  expect(factsOf(effect)).toMatchObject({ "Cash dividend to fund": "1,500.00", "Payment date": "2026-10-14" });
  expect(tableOf(effect, "Holders by method").totals).toEqual({
    shares: "40500",
    amount: "2025.00",
    cashAmount: "1500.00",
    reinvestedShares: "500",
  });
});

test("a change of settings shows each old value, and one that it removes", async () => {
  const market = await openMarket();
  await market.approved("m", "lof.terms", { fund: SH, ...terms, minimumHolding: "10", effectiveFrom: "2026-09-30" });
  const data = { fund: SH, ...terms, redemptionCycle: 4, effectiveFrom: "2026-10-12" };
  const filing = await effectOf(market, "m", "common.applications.submit", { form: "lof.terms", data });
  expect(Object.entries(factsOf(filing)).filter(([, value]) => String(value).includes("→"))).toEqual([
    ["Redemption cash on T+N", "3 → 4"],
    ["Minimum holding", "10 → (none)"],
  ]);

  const appointment = { fund: SH, distributor: "D", channel: "off_exchange", effectiveFrom: "2026-10-12" };
  expect(factsOf(await effectOf(market, "m", "manager.funds.setDistributor", appointment))).toMatchObject({
    "Discount floor": "0.1 → 1",
  });
  const participant = await effectOf(market, "operator", "operator.fundParticipants.set", { organisation: "D" });
  expect(factsOf(participant)).toMatchObject({ "Cash settles": "Gross → Net" });
});

test("an offering's cut and its closing are refused once a subscription has been answered otherwise", async () => {
  const market = await openMarket();
  const fund = "501999";
  await market.setUpFund(offeringTerms);
  await market.at("10-09 10:00");
  await market.order("a", "broker", { type: "subscription", fund, account: a1, amount: "60000" });
  const orderNo = await market.order("a", "broker", { type: "subscription", fund, account: a2, amount: "40000" });
  await market.at("10-12 10:00");
  await market.manager("confirmations.confirmRest", { fund, applicationDate: "2026-10-09" });
  await market.manager("offerings.enter", { orderNo, interest: "9.99" });
  expect(factsOf(await effectOf(market, "m", "manager.offerings.enter", { orderNo, result: "confirm" }))).toMatchObject(
    {
      Result: "Confirm in full",
      "Amount confirmed": "40,000.00",
      Interest: "9.99 → Worked out from the rate",
    },
  );

  const requests = {
    proRata: { fund, method: "whole_period", cap: "50000" },
    limitHolder: { fund, account: a1, method: "excess" },
    close: { fund, outcome: "succeeded", registrationDay: "2026-10-16" },
  };
  const approvals = [];
  for (const [name, input] of Object.entries(requests))
    approvals.push(await awaitingChecker(market, "m", () => market.call("m", `manager.offerings.${name}`, input)));
  await market.manager("offerings.enter", { orderNo, result: "partial", ratio: "0.5" });
  for (const approve of approvals) expect(await codeOf(approve())).toBe("EFFECT_CHANGED");
  expect(await market.manager("offerings.progress", { fund })).toMatchObject({ amount: "80000.00" });
});

describe("JR/T files", () => {
  const record = (BusinessCode, more) => ({ BusinessCode, FundCode: SH, TAAccountID: fd, ...more });
  const stored = (market, type, records) => market.file("d", jrtFile("D", "2026-09-29", type, records));

  test("show their records with counts and totals, and are refused if another would now be rejected", async () => {
    const market = await openMarket();
    await market.give(fd, SH, "1000");
    const fileId = await stored(market, "03", [
      record("022", { ApplicationAmount: "10000" }),
      record("022", { ApplicationAmount: "500.50" }),
      record("024", { ApplicationVol: "600" }),
      record("024", { ApplicationVol: "5000" }),
    ]);
    const effect = await effectOf(market, "d", "distributor.files.send", { fileId });
    expect(factsOf(effect)).toEqual({
      File: "file.csv",
      "Records accepted": "3",
      "Records rejected": "1",
      "Amount accepted": "10,500.50",
      "Shares accepted": "600",
    });
    expect(tableOf(effect, "Accepted, by business").rows).toMatchObject([
      { business: { en: "022 Purchase" }, records: "2", amount: "10500.50" },
      { business: { en: "024 Redemption" }, records: "1", shares: "600" },
    ]);
    expect(tableOf(effect, "Rejected records").rows).toMatchObject([{ holderName: "客户2", returnCode: "0001" }]);
    expect((await market.call("d", "distributor.files.check", { fileId })).effect).toEqual(effect);

    const approve = await awaitingChecker(market, "d", () => market.call("d", "distributor.files.send", { fileId }));
    await market.order("d", "distributor", { fund: SH, account: fd, shares: "100" });
    const later = await effectOf(market, "d", "distributor.files.send", { fileId });
    expect(doesTheSame(effect, later)).toBe(true);
    expect(later.doubts).toMatchObject([{ message: { en: expect.stringContaining("awaits a checker") } }]);
    await market.order("d", "distributor", { fund: SH, account: fd, shares: "400" });
    expect(await codeOf(approve())).toBe("EFFECT_CHANGED");
    expect(await market.rows("d", "distributor.files.records")).toEqual([]);
  });

  test("hide an identity number that is malformed or in the name's place, and are audited by name", async () => {
    const market = await openMarket();
    const fileId = await stored(market, "01", [
      { BusinessCode: "001", InvestorName: "张三", CertificateNo: "110105*9491231002X" },
      { BusinessCode: "001", InvestorName: "11010519491231002X", CertificateNo: "张三" },
    ]);
    const effect = await effectOf(market, "d", "distributor.files.send", { fileId });
    expect(tableOf(effect, "Rejected records").rows).toMatchObject([
      { reason: { en: '"1101**********002X" is not an identity number.' } },
      { holderName: "1101**********002X" },
    ]);
    await market.call("d", "distributor.files.send", { fileId });
    expect(JSON.stringify([effect, await market.sql("select reason from file_records")])).not.toContain("9491231");
    expect(await auditedFacts(market, "distributor.files.send")).toMatchObject({ File: effect.subject.en });
  });

  test("that open an account are approved though another has taken the next number, and hide identities", async () => {
    const market = await openMarket();
    const opening = (name) => [
      { BusinessCode: "001", InvestorName: name, CertificateNo: `DEMO-${name}`, TransactionAccountID: name },
    ];
    const fileId = await stored(market, "01", opening("X1"));
    expect(JSON.stringify(await effectOf(market, "d", "distributor.files.send", { fileId }))).not.toContain("DEMO-X1");
    const approve = await awaitingChecker(market, "d", () => market.call("d", "distributor.files.send", { fileId }));
    await market.call("d", "distributor.files.send", { fileId: await stored(market, "01", opening("X2")) });
    expect(await approve()).toMatchObject({ accepted: 1 });
  });
});
