import { describe, expect, test } from "vitest";
import { a1, a2, b1, q1 } from "@/test/base-market";
import { codeOf, openMarket, refusal, trade } from "@/test/market";

// 100,000 at 10.00: transfer 10.00, risk fund 9.00, handling 23.87, regulatory 20.00, and 500.00 of stamp duty.
const BUYER_PAYS = "1000062.87";
const SELLER_GETS = "999437.13";

async function marketWith(...trades) {
  const m = await openMarket();
  await m.admitInvestor();
  await m.give(a1, "600000", "1000000");
  await m.give(q1, "600000", "1000000");
  if (trades.length > 0) await m.operator("blockTrades.submit", { rows: trades });
  return m;
}

const outcomes = async (m) =>
  Object.fromEntries(
    (await m.rows("operator", "operator.blockTrades.results", { side: "seller" })).map((row) => [
      row.tradeNo,
      row.causes.join() || row.status,
    ]),
  );

const declaration = (account, changes = {}) => ({
  tradeNo: "1",
  account,
  security: "600000",
  quantity: "100000",
  ...changes,
});

describe("§1.1 gross settlement", () => {
  test("a trade settles whole with exactly enough cash", async () => {
    const m = await marketWith(trade("1"));
    await m.payIn("SHNG-B", BUYER_PAYS);
    await m.at("09-30 15:59");
    expect(await m.holding(b1, "600000")).toBe("0");
    await m.at("09-30 16:00");
    expect([await m.cash("SHNG-A"), await m.cash("SHNG-B")]).toEqual([SELLER_GETS, "0.00"]);
    expect(await m.lots(b1, "600000")).toEqual([["2026-09-29", "100000"]]);
  });

  test("one fen short, or one share short, nothing moves and no fee is paid", async () => {
    const m = await marketWith(trade("1"), trade("2", { quantity: "1000001", price: "0.01" }));
    await m.payIn("SHNG-B", "1000062.86");
    await m.at("09-30 16:00");
    expect(await outcomes(m)).toEqual({ 1: "buyer_cash_short", 2: "seller_securities_short" });
    expect([await m.cash("SHNG-A"), await m.cash("SHNG-B"), await m.holding(a1, "600000")]).toEqual([
      "0.00",
      "1000062.86",
      "1000000",
    ]);
  });

  test("each cycle from T+1 to T+5 skips the holiday and the make-up Saturday", async () => {
    const m = await marketWith(...[1, 2, 3, 4, 5].map((cycle) => trade(String(cycle), { cycle })));
    await m.at("09-29 17:00");
    const dates = (await m.rows("b", "broker.blockTrades.notices")).map((notice) => notice.settlementDate);
    expect(dates.sort()).toEqual(["2026-09-30", "2026-10-08", "2026-10-09", "2026-10-12", "2026-10-13"]);
  });
});

describe("§1.2 and §2.1 settlement paths", () => {
  test("an investor with neither a cash account nor an agent cannot trade", async () => {
    const m = await openMarket();
    expect(await refusal(m.operator("blockTrades.enter", trade("1", { buyerAccount: q1 })))).toMatchObject({
      code: "SETTLEMENT_ACCOUNT_MISSING",
      field: "buyerAccount",
    });
  });

  test("a named agent co-signs, then settles and declares in the investor's place", async () => {
    const m = await marketWith();
    const { id } = await m.apply("q", "block.settlement_agent", {
      agent: "B",
      exchangeProof: await m.file("q", "proof"),
    });
    expect(await codeOf(m.operator("applications.approve", { id }))).toBe("WRONG_STATUS");
    await m.call("b", "common.applications.cosign", { id });
    await m.operator("applications.approve", { id });
    await m.operator("blockTrades.enter", trade("1", { buyerAccount: q1 }));
    await m.payIn("SHNG-B", BUYER_PAYS);
    await m.at("09-30 10:00");
    expect(await codeOf(m.call("q", "investor.blockTrades.declareNonSettlement", declaration(q1)))).toBe(
      "NOT_ENTITLED",
    );
    await m.at("09-30 16:00");
    expect([await m.cash("SHNG-B"), await m.holding(q1, "600000")]).toEqual(["0.00", "1100000"]);

    await m.approved("q", "block.own_name", { reason: "自行结算" });
    await m.operator("blockTrades.enter", trade("2", { buyerAccount: q1, tradeDate: "2026-09-30" }));
    await m.at("09-30 17:00");
    expect((await m.rows("q", "investor.blockTrades.notices")).map((notice) => notice.settler)).toEqual([
      "示例Q",
      "示例B",
    ]);
  });

  test("a member settles through its trading unit's participant", async () => {
    const m = await marketWith();
    await m.operator("tradingUnits.set", {
      market: "SH",
      unit: "10002",
      organisation: "B",
      participant: "C",
      effectiveFrom: "2026-09-30",
    });
    await m.payIn("SHNG-C", BUYER_PAYS);
    await m.at("09-30 10:00");
    await m.operator("blockTrades.enter", trade("1", { tradeDate: "2026-09-30" }));
    await m.at("10-08 16:00");
    expect([await m.cash("SHNG-C"), await m.holding(b1, "600000")]).toEqual(["0.00", "100000"]);
  });

  test("a participant needs its securities settlement account as well", async () => {
    const m = await marketWith();
    await m.approved("b", "custody.close_account", { account: "SHSS-B", reason: "停办" });
    expect(await codeOf(m.operator("blockTrades.enter", trade("1")))).toBe("SETTLEMENT_ACCOUNT_MISSING");
  });

  test("the investor's application needs every undertaking, every paper and its own securities account", async () => {
    const m = await openMarket();
    const data = await m.cashAccountApplication();
    for (const field of ["bearsLiability", "followsRules", "ownsCash"]) {
      expect((await refusal(m.apply("q", "block.cash_account", { ...data, [field]: false }))).problems).toMatchObject([
        { code: "UNDERTAKING_MISSING", field },
      ]);
    }
    for (const field of ["exchangeProof", "businessLicence", "propAgreement", "contactName"]) {
      expect(
        (await refusal(m.apply("q", "block.cash_account", { ...data, [field]: undefined }))).problems,
      ).toMatchObject([{ code: "REQUIRED", field }]);
    }
    expect(await codeOf(m.apply("q", "block.cash_account", { ...data, securitiesAccount: a1 }))).toBe(
      "UNKNOWN_ACCOUNT",
    );
    expect(await m.rows("q", "common.applications.list")).toEqual([]);
  });
});

test("§2.2 an account changes by application, and closes only when empty with nothing pending", async () => {
  const m = await marketWith(trade("1"));
  await m.approved("b", "custody.change_account", { account: "SHNG-B", contact: "新联系人" });
  const close = () => m.approved("b", "custody.close_account", { account: "SHNG-B", reason: "停办" });
  expect(await codeOf(close())).toBe("BUSINESS_PENDING");
  await m.at("09-30 16:00");
  await m.payIn("SHNG-B", "0.01");
  expect(await codeOf(close())).toBe("BALANCE_NOT_ZERO");
  await m.operator("cash.payOut", { account: "SHNG-B", amount: "0.01" });
  await close();
  expect(await m.rows("b", "broker.cash.accounts", { account: "SHNG-B" })).toMatchObject([
    { status: "closed", contact: "新联系人" },
  ]);
  expect(await codeOf(m.payIn("SHNG-B", "1"))).toBe("ACCOUNT_CLOSED");
});

describe("§3 clearing", () => {
  test("each fee is rounded half-up on its own, and the commission goes from responder to initiator", async () => {
    const m = await marketWith(trade("1", { quantity: "50", price: "10", commission: "3.33", initiator: "buyer" }));
    await m.at("09-29 16:59");
    expect(await m.rows("a", "broker.blockTrades.notices")).toEqual([]);
    await m.at("09-29 17:00");
    const fees = { transferFee: "0.01", riskFund: "0.00", handlingFee: "0.01", regulatoryFee: "0.01" };
    expect(await m.rows("a", "broker.blockTrades.notices")).toMatchObject([
      { ...fees, clearingAmount: "500.00", stampDuty: "0.25", commission: "-3.33", netAmount: "496.39" },
    ]);
    expect(await m.rows("b", "broker.blockTrades.notices")).toMatchObject([
      { ...fees, clearingAmount: "-500.00", stampDuty: "0.00", commission: "3.33", netAmount: "-496.70" },
    ]);
  });

  test("the rates are those of the trade day, even for a trade that arrives the next", async () => {
    const m = await marketWith();
    await m.operator("feeRates.set", {
      fee: "stampDuty",
      market: "SH",
      product: "stock",
      channel: "standard",
      effectiveFrom: "2026-09-30",
      rate: "0.001",
      payer: "seller",
    });
    await m.at("09-30 10:00");
    await m.operator("blockTrades.submit", {
      rows: [trade("1", { cycle: 2 }), trade("2", { tradeDate: "2026-09-30" })],
    });
    await m.at("09-30 17:00");
    expect((await m.rows("a", "broker.blockTrades.notices")).map((notice) => notice.stampDuty)).toEqual([
      "500.00",
      "1000.00",
    ]);
  });

  test("the notice and the result go to whoever settles and to the custodian, each with its own side only", async () => {
    const m = await marketWith(trade("1", { sellerAccount: q1 }));
    await m.at("09-30 16:00");
    for (const list of ["notices", "results"]) {
      const accountsSeen = async (login, role) =>
        (await m.rows(login, `${role}.blockTrades.${list}`)).map((row) => row.account);
      expect([
        await accountsSeen("q", "investor"),
        await accountsSeen("c", "custodian"),
        await accountsSeen("b", "broker"),
        await accountsSeen("a", "broker"),
      ]).toEqual([[q1], [q1], [b1], []]);
    }
    expect(await m.inbox("c")).toMatch(/0 settled, 1 failed.*1 settlement notice/s);
  });
});

describe("§4 settlement", () => {
  test("trades run once, by date then number; a failure stops nothing, and earlier proceeds count", async () => {
    const back = { sellerAccount: b1, buyerAccount: a2, quantity: "90000" };
    const m = await marketWith(
      trade("10", { ...back, cycle: 2 }),
      trade("9", { cycle: 2 }),
      trade("8", { ...back, cycle: 2 }),
    );
    await m.payIn("SHNG-B", BUYER_PAYS);
    await m.at("09-30 10:00");
    await m.operator("blockTrades.enter", trade("1", { tradeDate: "2026-09-30", sellerAccount: a2, quantity: "1000" }));
    await m.at("10-08 16:00");
    expect(await outcomes(m)).toEqual({
      8: "buyer_cash_short,seller_securities_short",
      9: "settled",
      10: "settled",
      1: "settled",
    });
  });

  test("between two clients of one broker, the proceeds do not pay for the purchase", async () => {
    const m = await marketWith(trade("1", { buyerAccount: a2 }));
    await m.payIn("SHNG-A", "1000");
    await m.at("09-30 16:00");
    expect(await outcomes(m)).toEqual({ 1: "buyer_cash_short" });
  });

  test("a seller whose commission exceeds its proceeds must have the cash", async () => {
    const costly = { quantity: "1", commission: "10", initiator: "buyer", price: "10.001" };
    const m = await marketWith(
      trade("1", costly),
      trade("2", { ...costly, quantity: "1000", commission: "10000.50", buyerAccount: a2 }),
    );
    await m.payIn("SHNG-B", "100");
    await m.at("09-30 16:00");
    expect(await outcomes(m)).toEqual({ 1: "seller_cash_short", 2: "buyer_cash_short" });
  });

  test("cash paid in at 16:00 is too late for that day", async () => {
    const m = await marketWith(trade("1"));
    await m.at("09-30 16:00");
    await m.payIn("SHNG-B", BUYER_PAYS);
    await m.at("10-08 17:00");
    expect([await outcomes(m), await m.cash("SHNG-B")]).toEqual([{ 1: "buyer_cash_short" }, BUYER_PAYS]);
  });

  test("a failure is recorded with its cause and the party responsible, and only that party sees the gap", async () => {
    const m = await marketWith(trade("1"));
    await m.payIn("SHNG-B", "1000000");
    await m.at("09-30 16:00");
    const [failure] = await m.rows("operator", "operator.blockTrades.failures");
    expect(failure).toMatchObject({ cause: "buyer_cash_short", responsible: "示例B", shortBy: "62.87" });
    expect(await m.openExceptions()).toEqual(["BLOCK_TRADES_FAILED"]);
    expect((await m.call("b", "broker.blockTrades.get", { id: failure.id })).shortfalls).toEqual([
      { cause: "buyer_cash_short", shortBy: "62.87" },
    ]);
    expect(await m.call("a", "broker.blockTrades.get", { id: failure.id })).toMatchObject({
      causes: ["buyer_cash_short"],
      shortfalls: [],
    });
    await m.operator("blockTrades.followUp", { id: failure.id, cause: failure.cause, followUp: "已函告" });
    expect(await m.rows("operator", "operator.blockTrades.failures")).toMatchObject([{ followUp: "已函告" }]);
  });
});

describe("§4(2) declarations", () => {
  async function settlementDay(time) {
    const m = await marketWith(trade("1", { sellerAccount: q1 }));
    await m.payIn("SHNG-B", BUYER_PAYS);
    await m.at(time);
    return m;
  }
  const declare = (m, changes = {}) => m.call("b", "broker.blockTrades.declareNonSettlement", declaration(b1, changes));

  test.each([
    ["q", "investor.blockTrades.declareNonSettlement", q1, "seller_declared"],
    ["b", "broker.blockTrades.declareNonSettlement", b1, "buyer_declared"],
    ["c", "custodian.blockTrades.refuseDelivery", q1, "delivery_refused"],
  ])("%s stops the trade by %s", async (login, path, account, cause) => {
    const m = await settlementDay("09-30 09:00");
    expect(await m.call(login, path, declaration(account))).toMatchObject({ status: "valid" });
    expect(await codeOf(m.call(login, path, declaration(account)))).toBe("ALREADY_DECLARED");
    await m.at("09-30 16:00");
    expect([await outcomes(m), await m.cash("SHNG-B")]).toEqual([{ 1: cause }, BUYER_PAYS]);
  });

  test("they are taken from 09:00 to 15:00 on the settlement day alone", async () => {
    const m = await marketWith(trade("1", { cycle: 2 }));
    for (const [moment, code] of [
      ["09-30 10:00", "NOT_THE_SETTLEMENT_DAY"],
      ["10-01 10:00", "NOT_A_TRADING_DAY"],
      ["10-08 08:59", "WINDOW_CLOSED"],
      ["10-08 15:00", "WINDOW_CLOSED"],
    ]) {
      await m.at(moment);
      expect(await codeOf(declare(m))).toBe(code);
    }
    expect(await m.rows("b", "broker.blockTrades.declarations")).toEqual([]);
  });

  test("one that differs in any detail, or is another firm's trade, is recorded as void and has no effect", async () => {
    const m = await settlementDay("09-30 14:59");
    for (const change of [{ tradeNo: "2" }, { account: q1 }, { security: "600001" }, { quantity: "99999" }]) {
      expect(await declare(m, change)).toMatchObject({ status: "void", warning: true });
    }
    expect(await m.call("a", "broker.blockTrades.declareNonSettlement", declaration(b1))).toMatchObject({
      status: "void",
    });
    expect(await m.rows("b", "broker.blockTrades.declarations", { status: "void" })).toHaveLength(4);
    await m.at("09-30 16:00");
    expect(await outcomes(m)).toEqual({ 1: "settled" });
  });

  test("a custodian cannot declare non-settlement, nor the buyer's refuse delivery", async () => {
    const m = await settlementDay("09-30 10:00");
    expect(await codeOf(m.call("c", "custodian.blockTrades.declareNonSettlement", declaration(q1)))).toBe(
      "NOT_ENTITLED",
    );
    expect(await codeOf(m.call("b", "broker.blockTrades.refuseDelivery", declaration(b1)))).toBe("NOT_ENTITLED");
  });

  test("one can be withdrawn inside the window, by its own firm", async () => {
    const m = await settlementDay("09-30 10:00");
    const { id } = await declare(m);
    expect(await codeOf(m.call("a", "broker.blockTrades.withdrawDeclaration", { id }))).toBe("NOT_FOUND");
    await m.call("b", "broker.blockTrades.withdrawDeclaration", { id });
    await m.at("09-30 16:00");
    expect(await outcomes(m)).toEqual({ 1: "settled" });
  });

  test("after 15:00 it stands", async () => {
    const m = await settlementDay("09-30 10:00");
    const { id } = await declare(m);
    await m.at("09-30 15:00");
    expect(await codeOf(m.call("b", "broker.blockTrades.withdrawDeclaration", { id }))).toBe("WINDOW_CLOSED");
  });
});

describe("the exchange's trades", () => {
  test("every bad row is named, and none is booked", async () => {
    const m = await marketWith(trade("1"));
    const rows = [
      trade("2"),
      trade("1"),
      trade("3", { tradeDate: "2026-09-25", cycle: 5 }),
      trade("4", { tradeDate: "2026-09-30" }),
      trade("5", { tradeDate: "2026-09-28" }),
      trade("6", { sellerAccount: "A999999999" }),
      trade("7", { security: "600001" }),
      trade("8", { buyerAccount: a1 }),
    ];
    const { problems } = await refusal(m.operator("blockTrades.submit", { rows }));
    expect(problems.map(({ row, code }) => `${row} ${code}`)).toEqual([
      "2 DUPLICATE",
      "3 NOT_A_TRADING_DAY",
      "4 DATE_IN_FUTURE",
      "5 TOO_LATE",
      "6 UNKNOWN_ACCOUNT",
      "7 UNKNOWN_SECURITY",
      "8 SAME_ACCOUNT",
    ]);
    expect(await m.rows("operator", "operator.blockTrades.list")).toHaveLength(1);
  });

  test.each([
    [{ price: "10.0001" }, "TOO_MANY_DECIMALS"],
    [{ price: 10.05 }, "WRONG_TYPE"],
    [{ quantity: "1.5" }, "NOT_WHOLE"],
    [{ quantity: "0" }, "OUT_OF_RANGE"],
    [{ commission: "-1" }, "OUT_OF_RANGE"],
    [{ cycle: 6 }, "OUT_OF_RANGE"],
    [{ tradeDate: "2026-02-30" }, "BAD_DATE"],
  ])("%j is refused as %s", async (change, code) => {
    const m = await openMarket();
    expect((await refusal(m.operator("blockTrades.enter", trade("1", change)))).problems).toMatchObject([
      { code, field: Object.keys(change)[0] },
    ]);
  });

  test("a mistaken trade can be removed until it is cleared", async () => {
    const m = await marketWith(trade("1"), trade("2"));
    const [second, first] = await m.rows("operator", "operator.blockTrades.list");
    await m.operator("blockTrades.remove", { id: first.id });
    await m.at("09-29 17:00");
    expect(await codeOf(m.operator("blockTrades.remove", { id: second.id }))).toBe("WRONG_STATUS");
    expect(await m.rows("b", "broker.blockTrades.notices")).toMatchObject([{ tradeNo: "2" }]);
  });
});
