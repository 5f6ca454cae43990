import { describe, expect, test } from "vitest";
import { parseScenario } from "@/server/sandbox/format";
import { runScenario } from "@/server/sandbox/runner";
import { a1, a2, b1, baseMarket, fa, fd, SH, SZ, z1 } from "@/test/base-market";
import { codeOf, openMarket, refusal, trade } from "@/test/market";

const T = "2026-09-29";
const FUND = "501999";

async function withThreeLots(m, account, fund) {
  await m.give(account, fund, "5000", "2025-06-03");
  await m.give(account, fund, "3000", "2026-09-23");
  await m.give(account, fund, "4000", "2026-09-28");
}

/** Prices and confirms T's orders, and returns one of them as registered at noon on T+1. */
async function registered(m, fund, nav, orderNo, answers = []) {
  await m.priceAndConfirm(fund, T, nav, answers);
  await m.at("09-30 12:00");
  return m.orderRow(orderNo);
}

const lotRates = async (m, orderNo) =>
  (await m.operator("orders.get", { orderNo })).working.lots.map((lot) => [
    lot.registeredOn,
    lot.shares,
    lot.holdingDays,
    lot.rate,
  ]);

describe("placing orders", () => {
  test("on-exchange hours are 09:15-09:25, 09:30-11:30 and 13:00-15:00 of a trading day", async () => {
    const m = await openMarket();
    const open = {
      "09:14": false,
      "09:15": true,
      "09:24": true,
      "09:25": false,
      "09:30": true,
      "11:29": true,
      "11:30": false,
      "12:59": false,
      "13:00": true,
      "14:59": true,
      "15:00": false,
    };
    for (const [time, accepted] of Object.entries(open)) {
      await m.at(`09-30 ${time}`);
      const outcome = await m.order("a", "broker", { fund: SH, account: a1, amount: "1000" }).then(
        () => "accepted",
        (error) => error.detail.code,
      );
      expect([time, outcome]).toEqual([time, accepted ? "accepted" : "WINDOW_CLOSED"]);
    }
    await m.at("10-10 10:00");
    expect(await codeOf(m.order("d", "distributor", { fund: SH, account: fd, amount: "1000" }))).toBe(
      "NOT_A_TRADING_DAY",
    );
  });

  test("each bad order is refused with its cause, and books nothing", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "100");
    await m.give(fd, SH, "100");
    const cases = [
      ["a", "broker", { account: a1, amount: "999" }, "BELOW_MINIMUM"],
      ["a", "broker", { account: a1, amount: "1000.50" }, "NOT_WHOLE"],
      ["a", "broker", { account: a1, shares: "10.5" }, "NOT_WHOLE"],
      ["a", "broker", { account: a1, shares: "101" }, "INSUFFICIENT_SHARES"],
      ["a", "broker", { account: a1, amount: "1000", shares: "1" }, "AMOUNT_OR_SHARES"],
      ["a", "broker", { account: b1, amount: "1000" }, "UNKNOWN_ACCOUNT"],
      ["a", "broker", { account: z1, amount: "1000" }, "WRONG_REGISTER"],
      ["a", "broker", { account: fa, amount: "1000" }, "WRONG_REGISTER"],
      ["a", "distributor", { account: a1, amount: "1000" }, "WRONG_REGISTER"],
      ["a", "broker", { account: a1, amount: "1000", fund: "501000" }, "UNKNOWN_FUND"],
      ["a", "broker", { account: a1, amount: "1000", discount: "0.5" }, "DISCOUNT_NOT_ALLOWED"],
      ["a", "broker", { account: a1, shares: "1", lotDate: "2025-01-06" }, "NAMED_LOT_NOT_ALLOWED"],
      ["a", "broker", { account: a1, amount: "1000", applicationDate: "2026-09-28" }, "WRONG_DATE"],
      ["b", "broker", { account: b1, amount: "1000", fund: SZ }, "NOT_A_DISTRIBUTOR"],
      ["d", "distributor", { account: fd, amount: "1000", discount: "0.09" }, "DISCOUNT_BELOW_FLOOR"],
      ["d", "distributor", { account: fd, shares: "1", lotDate: "2025-01-07" }, "INSUFFICIENT_SHARES"],
      ["d", "distributor", { account: fd, amount: "10.001" }, "INVALID_INPUT"],
    ];
    for (const [login, role, order, code] of cases)
      expect([order, await codeOf(m.order(login, role, { fund: SH, ...order }))]).toEqual([order, code]);
    expect(await m.rows("operator", "operator.orders.list")).toEqual([]);
  });

  test("a firm's own reference is accepted once", async () => {
    const m = await openMarket();
    const order = { fund: SH, amount: "1000", reference: "R1" };
    await m.order("a", "broker", { ...order, account: a1 });
    await m.order("b", "broker", { ...order, account: b1 });
    expect(await codeOf(m.order("a", "broker", { ...order, account: a2 }))).toBe("DUPLICATE");
  });

  test("an order is cancelled by its own firm, in the hours of its own day, and frees its shares", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "100");
    const redeem = () => m.order("a", "broker", { fund: SH, account: a1, shares: "100" });
    const cancel = (login, orderNo) => m.call(login, "broker.orders.cancel", { orderNo });
    const first = await redeem();
    expect(await codeOf(redeem())).toBe("INSUFFICIENT_SHARES");
    expect(await codeOf(cancel("b", first))).toBe("NOT_FOUND");
    await cancel("a", first);
    const second = await redeem();
    await m.at("09-29 12:00");
    expect(await codeOf(cancel("a", second))).toBe("WINDOW_CLOSED");
    await m.at("09-30 10:00");
    expect(await codeOf(cancel("a", second))).toBe("ORDER_NOT_CANCELLABLE");
    expect((await m.rows("m", "manager.orders.list")).map((order) => order.orderNo)).toEqual([second]);
  });

  test("of requests racing for the same shares, one wins", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "1000");
    const race = ["a", "a.maker"].flatMap((login) =>
      Array.from({ length: 4 }, () => m.order(login, "broker", { fund: SH, account: a1, shares: "600" })),
    );
    const results = await Promise.allSettled(race);
    expect(results.map((result) => result.reason?.detail.code ?? "accepted").sort()).toEqual([
      ...Array(7).fill("INSUFFICIENT_SHARES"),
      "accepted",
    ]);
  });

  test("the form's estimate is what the order then comes to", async () => {
    const m = await openMarket();
    await withThreeLots(m, a1, SH);
    await m.call("m", "manager.funds.sendNav", { fund: SH, date: "2026-09-28", nav: "1.2347" });
    await m.order("a", "broker", { fund: SH, account: a1, shares: "4000" });
    const order = { type: "redemption", fund: SH, account: a1, shares: "6000" };
    const estimate = await m.call("a", "broker.orders.estimate", order);
    const orderNo = await m.order("a", "broker", order);
    await registered(m, SH, "1.2347", orderNo);
    expect((await m.call("a", "broker.orders.get", { orderNo })).working).toEqual(estimate.working);
  });
});

describe("§6.2.1 from the day's end to registration", () => {
  test("shares are locked at the end of T, and what the manager fails or cuts is unlocked", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "1000");
    const redeem = (shares) => m.order("a", "broker", { fund: SH, account: a1, shares });
    const failed = await redeem("300");
    const cut = await redeem("333");
    const holding = async () => (await m.rows("a", "broker.holdings.list"))[0];
    expect([await holding(), await m.rows("m", "manager.orders.list")]).toMatchObject([{ locked: "0" }, []]);
    await m.priceAndConfirm(SH, T, "1", [
      { orderNo: failed, result: "fail" },
      { orderNo: cut, result: "partial", ratio: "0.6" },
    ]);
    await m.at("09-30 11:59");
    expect(await holding()).toMatchObject({ quantity: "1000", locked: "633" });
    await m.at("09-30 12:00");
    expect(await holding()).toMatchObject({ quantity: "801", locked: "0" });
    expect([await m.orderRow(failed), await m.orderRow(cut)]).toMatchObject([
      { status: "failed" },
      { status: "registered", shares: "199" },
    ]);
  });

  test("a redemption whose shares have gone by the day's end is reported invalid that evening", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "1000");
    await m.at("09-30 10:00");
    const orderNo = await m.order("a", "broker", { fund: SH, account: a1, shares: "1000" });
    await m.freeze(a1, SH, "1");
    await m.at("09-30 17:00");
    expect(await m.orderRow(orderNo)).toMatchObject({
      status: "invalid",
      reason: { en: "Short of 1 usable shares at the day's end" },
    });
    expect(await m.inbox("a")).toContain("1 redemption found invalid");
  });

  test("locked shares cannot be delivered in a block trade", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "1000");
    await m.payIn("SHNG-B", "10000");
    await m.order("a", "broker", { fund: SH, account: a1, shares: "1000" });
    await m.operator("blockTrades.enter", trade("1", { security: SH, quantity: "1", price: "1" }));
    await m.at("09-30 16:00");
    expect(await m.rows("a", "broker.blockTrades.results")).toMatchObject([{ causes: ["seller_securities_short"] }]);
  });

  test("with no NAV or no confirmation, that fund waits and the operator is told, while others go on", async () => {
    const m = await openMarket();
    const late = await m.order("a", "broker", { fund: SH, account: a1, amount: "10000" });
    const punctual = await m.order("a", "broker", { fund: SZ, account: z1, amount: "10000" });
    await m.priceAndConfirm(SZ, T, "1");
    await m.at("09-29 21:00");
    expect(await m.openExceptions()).toEqual(["NAV_MISSING"]);
    expect(await codeOf(m.call("m", "manager.confirmations.enter", { orderNo: late, result: "confirm" }))).toBe(
      "WRONG_STATUS",
    );
    await m.call("m", "manager.funds.sendNav", { fund: SH, date: T, nav: "1" });
    await m.at("09-30 12:00");
    expect([await m.orderRow(late), await m.orderRow(punctual)]).toMatchObject([
      { status: "priced" },
      { status: "registered" },
    ]);
    expect(await m.openExceptions()).toEqual(["CONFIRMATION_MISSING"]);

    await m.call("m", "manager.confirmations.enter", { orderNo: late, result: "confirm" });
    await m.at("10-08 12:00");
    expect([await m.lots(a1, SH), await m.openExceptions()]).toEqual([[["2026-10-08", "9881"]], []]);
    expect(await m.rows("a", "broker.fundCash", { fund: SH })).toMatchObject([{ settlementDate: "2026-10-09" }]);
  });

  test("the NAV comes after the close; a correction voids confirmations, until shares are registered", async () => {
    const m = await openMarket();
    const orderNo = await m.order("a", "broker", { fund: SH, account: a1, amount: "10000" });
    const send = (nav) => m.call("m", "manager.funds.sendNav", { fund: SH, date: T, nav });
    expect(await codeOf(send("1"))).toBe("TOO_EARLY");
    await m.priceAndConfirm(SH, T, "12.347");
    expect(await codeOf(send("1.23471"))).toBe("INVALID_INPUT");
    expect(await send("1.2347")).toMatchObject({ warning: true });
    expect(await m.orderRow(orderNo)).toMatchObject({ status: "priced", nav: "1.2347" });
    await m.call("m", "manager.confirmations.enter", { orderNo, result: "confirm" });
    await m.at("09-30 12:00");
    expect([await m.holding(a1, SH), await codeOf(send("1.3"))]).toEqual(["8003", "NAV_IS_FINAL"]);
  });

  test("a confirmation that overshoots, contradicts itself or repeats refuses its whole batch", async () => {
    const m = await openMarket();
    const orders = [];
    for (let index = 0; index < 4; index++)
      orders.push(await m.order("a", "broker", { fund: SH, account: a1, amount: "1000" }));
    await m.at("09-29 18:00");
    await m.call("m", "manager.funds.sendNav", { fund: SH, date: T, nav: "1" });
    const rows = [
      { orderNo: orders[0], result: "confirm" },
      { orderNo: orders[0], result: "fail" },
      { orderNo: orders[1], result: "partial", confirmed: "1000.01" },
      { orderNo: orders[2], result: "confirm", confirmed: "500" },
      { orderNo: orders[3], result: "partial" },
      { orderNo: "L1", result: "confirm" },
    ];
    const { problems } = await refusal(m.call("m", "manager.confirmations.submit", { rows }));
    expect(problems.map(({ code }) => code)).toEqual([
      "DUPLICATE",
      "OUT_OF_RANGE",
      "CONTRADICTORY",
      "REQUIRED",
      "NOT_FOUND",
    ]);
    expect(await m.rows("m", "manager.orders.list", { status: "priced" })).toHaveLength(4);
  });

  test("§6.1.3 a purchased lot is dated its confirmation day, and is usable from the day after", async () => {
    const m = await openMarket();
    await registered(m, SH, "1", await m.order("a", "broker", { fund: SH, account: a1, amount: "10000" }));
    expect(await m.lots(a1, SH)).toEqual([["2026-09-30", "9881"]]);
    const redeem = () => m.order("a", "broker", { fund: SH, account: a1, shares: "1" });
    await m.at("09-30 14:00");
    expect(await codeOf(redeem())).toBe("INSUFFICIENT_SHARES");
    await m.at("10-08 10:00");
    expect(await m.orderRow(await redeem())).toMatchObject({ status: "accepted" });
  });
});

describe("fees and lots", () => {
  test("a cut purchase takes the tier of the amount confirmed", async () => {
    const m = await openMarket();
    const orderNo = await m.order("a", "broker", { fund: SH, account: a1, amount: "1000000" });
    const row = await registered(m, SH, "1", orderNo, [{ orderNo, result: "partial", confirmed: "506000" }]);
    expect(row).toMatchObject({ fee: "6000.00", shares: "500000", cashAmount: "-506000.00" });
  });

  test("a purchase too small for one whole share fails, and costs nothing", async () => {
    const m = await openMarket();
    const orderNo = await m.order("a", "broker", { fund: SZ, account: z1, amount: "1" });
    expect([await registered(m, SZ, "1.5", orderNo), await m.rows("a", "broker.fundCash")]).toMatchObject([
      { status: "failed", fee: "0.00" },
      [],
    ]);
  });

  test("off-exchange, the discount applies to the rate, and shares keep two decimals", async () => {
    const m = await openMarket();
    const orderNo = await m.order("d", "distributor", { fund: SH, account: fd, amount: "10000", discount: "0.1" });
    expect(await registered(m, SH, "1.2347", orderNo)).toMatchObject({
      fee: "11.99",
      shares: "8089.42",
      refund: "0.00",
      cashAmount: "-10000.00",
    });
  });

  test("on-exchange is first in, first out whatever the fund's setting, and exactly 7 days is not under 7", async () => {
    const m = await openMarket();
    await m.setUpFund({ lotOrder: "lifo" });
    await withThreeLots(m, a1, FUND);
    const orderNo = await m.order("a", "broker", { fund: FUND, account: a1, shares: "10000" });
    expect(await registered(m, FUND, "1.2347", orderNo)).toMatchObject({ fee: "70.99", cashAmount: "12276.01" });
    expect(await lotRates(m, orderNo)).toEqual([
      ["2025-06-03", "5000", 484, "0.0025"],
      ["2026-09-23", "3000", 7, "0.005"],
      ["2026-09-28", "2000", 2, "0.015"],
    ]);
  });

  test("a fund can count holding time to the application day", async () => {
    const m = await openMarket();
    await m.setUpFund({ holdingEnd: "application" });
    await m.give(a1, FUND, "3000", "2026-09-23");
    const orderNo = await m.order("a", "broker", { fund: FUND, account: a1, shares: "3000" });
    await registered(m, FUND, "1", orderNo);
    expect(await lotRates(m, orderNo)).toEqual([["2026-09-23", "3000", 6, "0.015"]]);
  });

  test("off-exchange follows the fund's order, after any named lot is set aside", async () => {
    const m = await openMarket();
    await m.setUpFund({ lotOrder: "lifo" });
    await withThreeLots(m, fd, FUND);
    const plain = await m.order("d", "distributor", { fund: FUND, account: fd, shares: "2000.50", discount: "0.5" });
    const named = await m.order("d", "distributor", { fund: FUND, account: fd, shares: "3000", lotDate: "2026-09-28" });
    expect(await registered(m, FUND, "1", plain)).toMatchObject({ fee: "10.00" });
    expect(await lotRates(m, named)).toEqual([["2026-09-28", "3000", 2, "0.015"]]);
    expect(await m.lots(fd, FUND)).toEqual([
      ["2025-06-03", "5000"],
      ["2026-09-23", "1999.50"],
    ]);
  });

  test.each([
    ["2024-11-28", "2024-11-29", "2019", "2.02", [["2020-01-06", "1"]]],
    ["2024-11-29", "2024-12-02", "2024", "2.01", [["2020-01-08", "1"]]],
  ])(
    "§12.9 a Shanghai on-exchange redemption of %s, confirmed on %s, follows the %s text",
    async (date, next, edition, gross, left) => {
      const m = await openMarket({ template: "empty" });
      await runScenario(m.db, parseScenario({ start: `${date} 10:00`, steps: baseMarket.steps.slice(0, -1) }), ".");
      await m.setUpFund({ lotOrder: "lifo" });
      for (const day of ["06", "07", "08"]) await m.give(a1, FUND, "1", `2020-01-${day}`);
      const orderNo = await m.order("a", "broker", { fund: FUND, account: a1, shares: "2" });
      await m.priceAndConfirm(FUND, date, "1.005");
      await m.at(`${next} 12:00`);
      expect([(await m.operator("orders.get", { orderNo })).working, await m.lots(a1, FUND)]).toMatchObject([
        { edition, grossAmount: gross },
        left,
      ]);
    },
  );

  test.each([
    ["SZ", "169999", z1, "both", "59.64"],
    ["SZ", "169999", z1, "on_exchange", "118.58"],
    ["SH", FUND, a1, "both", "118.58"],
  ])("§6.3.2 in %s, fund %s, account %s, a broker selling %s pays %s", async (market, code, account, channel, fee) => {
    const m = await openMarket();
    await m.setUpFund({
      market,
      code,
      distributors: [{ distributor: "A", channel }],
      offExchangePurchaseFees: [{ fromAmount: "0", rate: "0.006" }],
    });
    expect(
      await registered(m, code, "1", await m.order("a", "broker", { fund: code, account, amount: "10000" })),
    ).toMatchObject({ fee });
  });

  test("§6.3.3 inside the punitive band its rate applies, and outside it the rate for one day", async () => {
    const m = await openMarket();
    const redemptionFees = [
      { fromDays: 0, rate: "0.005" },
      { fromDays: 365, rate: "0" },
    ];
    await m.setUpFund({ market: "SZ", code: "169999", redemptionFees, punitiveBelowDays: 7, punitiveRate: "0.02" });
    await withThreeLots(m, z1, "169999");
    const orderNo = await m.order("a", "broker", { fund: "169999", account: z1, shares: "12000" });
    await registered(m, "169999", "1", orderNo);
    expect((await lotRates(m, orderNo)).map((lot) => lot[3])).toEqual(["0.005", "0.005", "0.02"]);
  });

  test("an off-exchange remainder under the minimum is force-redeemed, and an on-exchange one never", async () => {
    const m = await openMarket();
    await m.setUpFund({ minimumHolding: "100" });
    for (const account of [a1, fa, fd]) await m.give(account, FUND, "1000");
    await m.order("a", "broker", { fund: FUND, account: a1, shares: "950" });
    await m.order("d", "distributor", { fund: FUND, account: fd, shares: "900.01" });
    const failed = await m.order("a", "distributor", { fund: FUND, account: fa, shares: "950" });
    await registered(m, FUND, "1", failed, [{ orderNo: failed, result: "partial", confirmed: "920" }]);
    expect([await m.holding(a1, FUND), await m.holding(fd, FUND), await m.holding(fa, FUND)]).toEqual([
      "50",
      "0",
      "80",
    ]);
    expect(await m.rows("d", "distributor.orders.confirmations", { type: "forced_redemption" })).toMatchObject([
      { shares: "99.99" },
    ]);
  });
});
