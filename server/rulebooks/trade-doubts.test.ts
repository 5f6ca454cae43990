import { describe, expect, test } from "vitest";
import { a1, a2, b1, SH, z1 } from "@/test/base-market";
import { doubtsOf, effectOf, factsOf } from "@/test/effects";
import { codeOf, openMarket, REPURCHASE_PAPERS, refusal, trade } from "@/test/market";

const STOCK = "600000";

const brief = (effect) => doubtsOf(effect, ["field", "figure", "comparedWith", "difference"]);

const operatorDoubts = async (market, path, input) =>
  brief(await effectOf(market, "operator", `operator.${path}`, input));

const close = (date, closingPrice) => ({ date: `2026-${date}`, market: "SH", security: STOCK, closingPrice });

/** The stock closed at 10.03 yesterday, and a1 holds 300,000. */
async function pricedMarket() {
  const market = await openMarket();
  await market.give(a1, STOCK, "300000");
  await market.operator("closingPrices.enter", close("09-28", "10.03"));
  return market;
}

describe("block trades", () => {
  test("a price, a commission and a quantity are each doubted, and the API still books them", async () => {
    const market = await pricedMarket();
    const doubts = (changes) => operatorDoubts(market, "blockTrades.enter", trade("1", changes));
    expect(await doubts({ price: "10.05", commission: "502.50" })).toEqual([]);
    expect(await doubts({ quantity: "100", commission: "5" })).toEqual([]);
    expect(await doubts({ price: "1005" })).toEqual([["price", "1005", "10.03", "994.97 more (+9,919.9%)"]]);
    expect(await doubts({ commission: "2000000" })).toEqual([
      ["commission", "2000000.00", "1000000.00", "200% of it, where at most 0.3% is usual"],
    ]);
    expect(await doubts({ quantity: "1000000" })).toEqual([
      ["quantity", "1000000", "300000", "700,000 more (+233.3%)"],
    ]);
    expect(await doubts({ sellerAccount: b1, buyerAccount: a1 })).toEqual([
      ["quantity", "100000", "0", "100,000 more"],
    ]);

    const slip = trade("1", { price: "1005" });
    expect(await codeOf(market.operator("blockTrades.enter", { ...slip, onDoubt: "refuse" }))).toBe("DOUBTFUL");
    expect((await market.operator("blockTrades.enter", slip)).message.en).toContain("1 trade (no. 1)");
  });

  test("with no close, a price is compared with the last trade, or else with the other rows", async () => {
    const market = await openMarket();
    const rows = ["100.3", "10.01", "10.05"].map((price, index) => trade(String(index + 1), { price }));
    const { doubts } = await effectOf(market, "operator", "operator.blockTrades.submit", { rows });
    expect(doubts.map(({ row, comparedWith }) => [row, comparedWith])).toEqual([[1, "10.05"]]);

    await market.operator("blockTrades.submit", {
      rows: [trade("9", { price: "10.1" }), trade("10", { price: "10.2" })],
    });
    expect(await operatorDoubts(market, "blockTrades.enter", trade("11", { price: "1.02" }))).toEqual([
      ["price", "1.02", "10.2", "9.18 less (-90.0%)"],
    ]);
  });

  test("a removal shows the trade whole, and names it", async () => {
    const market = await pricedMarket();
    await market.operator("blockTrades.enter", trade("7", { price: "10.05", commission: "500" }));
    const [{ id }] = await market.rows("operator", "operator.blockTrades.list");
    expect(factsOf(await effectOf(market, "operator", "operator.blockTrades.remove", { id }))).toEqual({
      Security: "600000 示例股份",
      "Seller account": `${a1} 客户1`,
      "Buyer account": `${b1} 客户3`,
      Quantity: "100,000",
      Price: "10.05",
      Turnover: "1,005,000.00",
      Commission: "500.00",
      Initiator: "Seller",
      Cycle: "T+1",
    });
    expect((await market.operator("blockTrades.remove", { id })).message.en).toContain("2026-09-29/7");
    expect(await codeOf(market.operator("blockTrades.remove", { id }))).toBe("NOT_FOUND");
  });

  test("a declaration shows its own side only, a void one is doubted, and a follow-up names its trade", async () => {
    const market = await pricedMarket();
    await market.operator("blockTrades.enter", trade("1"));
    await market.at("09-30 10:00");
    const declaration = { tradeNo: "1", account: a1, security: STOCK, quantity: "100000" };
    const declared = (changes) =>
      effectOf(market, "a", "broker.blockTrades.declareNonSettlement", { ...declaration, ...changes });
    const valid = await declared({});
    const [notice] = await market.rows("a", "broker.blockTrades.notices");
    expect(factsOf(valid)["Net amount"].replaceAll(",", "")).toBe(notice.netAmount);
    expect(valid.doubts).toEqual([]);
    expect(JSON.stringify(valid)).not.toContain(b1);
    expect((await declared({ quantity: "10000" })).doubts).toMatchObject([
      { figure: `${a1} · 600000 · 10000`, comparedWith: `${a1} · 600000 · 100000` },
    ]);

    await market.at("09-30 17:00");
    const [{ id, cause }] = await market.rows("operator", "operator.blockTrades.failures");
    const reply = await market.operator("blockTrades.followUp", { id, cause, followUp: "已联系" });
    expect(reply.message.en).toContain("2026-09-29/1");
  });

  test("a new settlement agent is not told which firm it replaces", async () => {
    const market = await openMarket();
    const agency = async (agent) => ({ agent, exchangeProof: await market.file("q", "paper") });
    const first = await market.apply("q", "block.settlement_agent", await agency("A"));
    await market.call("a", "common.applications.cosign", { id: first.id });
    await market.operator("applications.approve", { id: first.id });
    const { id } = await market.apply("q", "block.settlement_agent", await agency("B"));
    const effect = await effectOf(market, "b", "common.applications.cosign", { id });
    expect(effect.facts.find(({ was }) => was)).toMatchObject({
      was: { en: "The present agent" },
      value: { en: "示例B" },
    });
    expect(JSON.stringify(effect)).not.toContain("示例A");
  });
});

describe("exchange trades", () => {
  const sale = (changes) => ({
    tradeDate: "2026-09-29",
    market: "SH",
    tradeNo: "1",
    security: STOCK,
    sellerAccount: a1,
    buyerAccount: b1,
    quantity: "100",
    price: "10.04",
    ...changes,
  });

  test("an account cannot trade with itself, and is doubted if it does so across two units", async () => {
    const market = await pricedMarket();
    expect(await refusal(market.operator("trading.enter", sale({ buyerAccount: a1 })))).toMatchObject({
      code: "SAME_ACCOUNT",
      field: "buyerAccount",
    });

    await market.operator("securities.create", { market: "SZ", code: "000001", name: "示例银行", product: "stock" });
    await market.give(z1, "000001", "100");
    await market.operator("accounts.enter", { account: z1, holderName: "客户1", idNumber: "DEMO-1", keeper: "B" });
    const acrossUnits = { sellerAccount: z1, sellerUnit: "300001", buyerAccount: z1, buyerUnit: "300002" };
    expect(
      await operatorDoubts(market, "trading.enter", sale({ market: "SZ", security: "000001", ...acrossUnits })),
    ).toEqual([["buyerAccount", `${z1} / 300002`, `${z1} / 300001`, "one account, on two units"]]);
  });

  test("a price is compared with the close, or a fund's NAV, and a removal shows both sides", async () => {
    const market = await pricedMarket();
    await market.give(a1, SH, "1000");
    await market.manager("funds.sendNav", { fund: SH, date: "2026-09-28", nav: "1.2345" });
    const doubts = (changes) => operatorDoubts(market, "trading.enter", sale(changes));
    expect(await doubts({})).toEqual([]);
    expect(await doubts({ price: "100.4" })).toEqual([["price", "100.4", "10.03", "90.37 more (+901.0%)"]]);
    expect(await doubts({ security: SH, price: "1.235" })).toEqual([]);
    expect(await doubts({ security: SH, price: "12.35" })).toEqual([
      ["price", "12.35", "1.2345", "11.1155 more (+900.4%)"],
    ]);

    await market.operator("trading.enter", sale({}));
    expect(
      factsOf(await effectOf(market, "operator", "operator.trading.remove", { market: "SH", tradeNo: "1" })),
    ).toMatchObject({
      "Seller account": `${a1} 客户1`,
      "Buyer account": `${b1} 客户3`,
      Turnover: "1,004.00",
    });
  });
});

describe("closing prices", () => {
  test("each is compared with the one before, in order of date, and one slip is one doubt", async () => {
    const market = await openMarket();
    const doubtedRows = async (...rows) =>
      (await effectOf(market, "operator", "operator.closingPrices.submit", { rows })).doubts.map((doubt) => [
        doubt.row,
        doubt.comparedWith,
      ]);
    expect(await doubtedRows(close("09-24", "13.3"), close("09-22", "11"), close("09-23", "12.1"))).toEqual([]);
    expect(await doubtedRows(close("09-24", "10.1"), close("09-23", "100"), close("09-22", "10"))).toEqual([[2, "10"]]);
    expect(await doubtedRows(close("09-22", "10"), close("09-23", "20"), close("09-24", "20.1"))).toEqual([[2, "10"]]);
  });

  test("a file's preview lists its doubts by line, beside its problems", async () => {
    const market = await pricedMarket();
    const csv = "date,market,security,closingPrice\n2026-09-29,SH,999999,1\n2026-09-29,SH,600000,100.3\n";
    const preview = await market.operator("closingPrices.preview", { fileId: await market.file("operator", csv) });
    expect(preview.problems.map(({ row }) => row)).toEqual([2]);
    expect(preview.doubts).toMatchObject([{ row: 3, figure: "100.3", comparedWith: "10.03" }]);
  });

  test("after a record date, the close before is taken ex rights", async () => {
    const market = await pricedMarket();
    await market.announce("bonus", "09-29", "1");
    await market.announce("cash_dividend", "09-29", "0.03");
    expect(await operatorDoubts(market, "closingPrices.enter", close("09-29", "10"))).toEqual([]);
    await market.at("09-30 15:30");
    expect(await operatorDoubts(market, "closingPrices.enter", close("09-30", "5.1"))).toEqual([]);
    expect(await operatorDoubts(market, "closingPrices.enter", close("09-30", "10"))).toEqual([
      ["closingPrice", "10", "5", "5 more (+100.0%)"],
    ]);
    expect(
      await operatorDoubts(market, "blockTrades.enter", trade("1", { tradeDate: "2026-09-30", price: "5" })),
    ).toEqual([]);
  });

  test("a correction shows the old value, and is refused if that has changed since", async () => {
    const market = await pricedMarket();
    const { facts } = await effectOf(market, "operator", "operator.closingPrices.enter", close("09-28", "10.3"));
    expect(facts.find(({ was }) => was)).toMatchObject({ was: { en: "10.03" }, value: { en: "10.3" } });

    const rows = [close("09-28", "10.3"), close("09-24", "10")];
    const { tables, fingerprint } = await effectOf(market, "operator", "operator.closingPrices.submit", { rows });
    expect(tables.at(-1).rows).toEqual([{ date: "2026-09-28", security: STOCK, was: "10.03", price: "10.3" }]);
    await market.operator("closingPrices.enter", close("09-28", "10.04"));
    expect(await codeOf(market.operator("closingPrices.submit", { rows, expectedEffect: fingerprint }))).toBe(
      "EFFECT_CHANGED",
    );
    expect(await market.sql("select price from closing_prices")).toEqual([{ price: "10.04" }]);
  });
});

describe("corporate actions", () => {
  const announced = (market, kind, perShare, more = {}) =>
    operatorDoubts(market, "corporateActions.announce", {
      market: "SH",
      security: STOCK,
      kind,
      recordDate: "2026-10-15",
      perShare,
      ...more,
    });
  const offer = { rightCode: "700000", price: "7", exerciseUntil: "2026-10-22" };

  test("a dividend is compared with the price, the last dividend, or else what is usual", async () => {
    const market = await openMarket();
    expect(await announced(market, "cash_dividend", "0.35")).toEqual([]);
    expect(await announced(market, "cash_dividend", "35")).toEqual([["perShare", "35", "3", "32 more (+1,066.7%)"]]);

    await market.operator("closingPrices.enter", close("09-28", "10.03"));
    expect(await announced(market, "cash_dividend", "0.35")).toEqual([]);
    expect(await announced(market, "cash_dividend", "35")).toEqual([
      ["perShare", "35", "10.03", "348.95% of it, where at most 8% is usual"],
    ]);

    await market.announce("cash_dividend", "10-14", "0.35");
    expect(await announced(market, "cash_dividend", "0.035")).toEqual([
      ["perShare", "0.035", "0.35", "0.315 less (-90.0%)"],
    ]);
    expect(await announced(market, "cash_dividend", "0.35")).toEqual([
      ["recordDate", "2026-10-15", "2026-10-14", "this may be the same one, entered twice"],
    ]);
  });

  test("ratios, exercise prices and dates", async () => {
    const market = await pricedMarket();
    expect(await announced(market, "bonus", "0.3")).toEqual([]);
    expect(await announced(market, "bonus", "3")).toEqual([["perShare", "3", "0.9", "2.1 more (+233.3%)"]]);
    expect(await announced(market, "rights", "0.3", offer)).toEqual([]);
    expect(await announced(market, "rights", "7", { ...offer, price: "0.3" })).toEqual([
      ["perShare", "7", "0.9", "6.1 more (+677.8%)"],
      ["price", "0.3", "10.03", "2.99% of it, where at least 20% is usual"],
    ]);
    expect(await announced(market, "rights", "0.3", { ...offer, price: "70", exerciseUntil: "2026-12-22" })).toEqual([
      ["price", "70", "10.03", "697.91% of it, where at most 120% is usual"],
      ["exerciseUntil", "2026-12-22", "2026-10-15", "68 days later, where up to 60 is usual"],
    ]);
    expect(await announced(market, "cash_dividend", "0.1", { paymentDate: "2026-12-16" })).toEqual([
      ["paymentDate", "2026-12-16", "2026-10-15", "62 days later, where up to 60 is usual"],
    ]);
    expect(await announced(market, "bonus", "0.1", { recordDate: "2026-12-30" })).toEqual([
      ["recordDate", "2026-12-30", "2026-09-29", "92 days later, where up to 90 is usual"],
    ]);
  });

  test("a coupon and a bond allotment are measured by the bond's face value", async () => {
    const market = await pricedMarket();
    const bond = { market: "SH", code: "110001", name: "示例债", product: "bond", parValue: "100" };
    await market.operator("securities.create", bond);
    const coupon = (perShare) => announced(market, "coupon", perShare, { security: bond.code });
    expect(await coupon("3.5")).toEqual([]);
    expect(await coupon("35")).toEqual([["perShare", "35", "100", "35% of it, where at most 15% is usual"]]);
    expect(await coupon("0.035")).toEqual([["perShare", "0.035", "100", "0.04% of it, where at least 0.1% is usual"]]);

    const allotment = (perShare, price) =>
      announced(market, "bond_allotment", perShare, { ...offer, target: bond.code, price });
    expect(await allotment("0.015", "100")).toEqual([]);
    expect(await allotment("1.5", "1000")).toEqual([
      ["perShare", "150", "10.03", "139.97 more (+1,395.5%)"],
      ["price", "1000", "100", "900 more (+900.0%)"],
    ]);
  });

  test("confirming the cash shows how much, and it and a cancellation name the action", async () => {
    const market = await pricedMarket();
    const bonus = await market.announce("bonus", "09-30", "0.1");
    expect((await market.operator("corporateActions.cancel", { id: bonus.id })).message.en).toContain(
      "600000/2026-09-30",
    );
    const { id } = await market.announce("cash_dividend", "09-29", "0.35");
    await market.at("09-29 18:00");
    const effect = await effectOf(market, "operator", "operator.corporateActions.fund", { id });
    expect(effect.subject.en).toBe("600000/2026-09-29");
    expect(factsOf(effect)).toMatchObject({
      Security: "600000 示例股份",
      "Cash due from the issuer": "105,000.00",
      "Payment date": "2026-09-30",
    });
  });
});

describe("agreed repurchase", () => {
  const terms = { quantity: "250000", dueDate: "2026-10-13", repurchaseAmount: "1502508.33" };

  async function brokerInBusiness() {
    const market = await pricedMarket();
    const dedicated = await market.openDedicatedAccount();
    await market.payIn("SHNP-A", "2000000");
    return { market, dedicated };
  }

  const doubts = async (market, type, amount, more = {}) =>
    brief((await market.repurchaseTrade(type, "K1", amount, { ...more, dryRun: true })).effect);

  test("an initial trade's amounts, quantity and due date", async () => {
    const { market } = await brokerInBusiness();
    const initial = (amount, changes) => doubts(market, "initial", amount, { ...terms, ...changes });
    expect(await initial("1500000")).toEqual([]);
    expect(await initial("15000000", { repurchaseAmount: undefined })).toEqual([
      ["amount", "15000000.00", "2507500.00", "598.21% of it, where at most 100% is usual"],
    ]);
    expect(await initial("150000", { repurchaseAmount: undefined })).toEqual([
      ["amount", "150000.00", "2507500.00", "5.98% of it, where at least 15% is usual"],
    ]);
    expect(await initial("1500000", { repurchaseAmount: "15025.08" })).toEqual([
      ["repurchaseAmount", "15025.08", "1500000.00", "1,484,974.92 less (-99.0%)"],
    ]);
    expect(await initial("1500000", { repurchaseAmount: "1602508.33" })).toEqual([
      ["repurchaseAmount", "1602508.33", "1500000.00", "102,508.33 more (+6.8%)"],
    ]);
    expect(await initial("1500000", { account: a2 })).toEqual([["quantity", "250000", "0", "250,000 more"]]);
    expect(await initial("1500000", { dueDate: "2026-10-01" })).toEqual([
      ["dueDate", "2026-10-01", "2026-10-08", "the exchanges are closed on that day"],
    ]);
    expect(await initial("1500000", { dueDate: "2027-10-13" })).toEqual([
      ["dueDate", "2027-10-13", "2026-09-29", "379 days later, where up to 366 is usual"],
    ]);
  });

  test("a repurchase is compared with what was agreed, whether it is early, on time or late", async () => {
    const { market } = await brokerInBusiness();
    await market.repurchaseTrade("initial", "K1", "1500000", terms);
    const doubted = async (...amounts) => {
      const found = [];
      for (const amount of amounts) if ((await doubts(market, "repurchase", amount)).length > 0) found.push(amount);
      return found;
    };
    await market.at("10-08 10:00");
    expect(await doubts(market, "repurchase", "15025.08")).toEqual([
      ["amount", "15025.08", "1502508.33", "1,487,483.25 less (-99.0%)"],
    ]);
    expect(await doubted("1499999", "1501600", "1502508.33", "1505000")).toEqual(["1499999", "1505000"]);
    await market.at("10-13 10:00");
    expect(await doubted("1502058.33", "1502508.33", "1520508.33")).toEqual(["1502058.33", "1520508.33"]);
    await market.at("10-16 10:00");
    expect(await doubted("1501600", "1505000", "1520508.33")).toEqual(["1501600", "1520508.33"]);

    const { effect } = await market.repurchaseTrade("repurchase", "K1", "1505000", { dryRun: true });
    expect(factsOf(effect)).toMatchObject({
      "Client's account": `${a1} 客户1`,
      Quantity: "250,000",
      "Agreed repurchase amount": "1,502,508.33",
    });
  });

  test("where no amount was agreed, a repurchase is compared with the initial amount", async () => {
    const { market } = await brokerInBusiness();
    await market.repurchaseTrade("initial", "K1", "6000");
    await market.at("10-08 10:00");
    expect(await doubts(market, "repurchase", "6012")).toEqual([]);
    expect(await doubts(market, "repurchase", "60120")).toEqual([
      ["amount", "60120.00", "6000.00", "54,120.00 more (+902.0%)"],
    ]);
  });

  test("a release shows what is retained, and is refused if more has been since", async () => {
    const { market, dedicated } = await brokerInBusiness();
    await market.repurchaseTrade("initial", "K1", "6000");
    await market.at("10-08 10:00");
    await market.freeze(dedicated, STOCK, "1");
    await market.announce("cash_dividend", "10-08", "0.2");
    await market.announce("bonus", "10-09", "0.1");
    await market.at("10-09 10:00");
    const evidence = await market.file("a", "paper");
    const { id } = await market.apply("a", "repurchase.release", { contractNo: "K1", evidence });
    const shown = await effectOf(market, "operator", "operator.applications.approve", { id });
    expect(factsOf(shown)["Cash retained"]).toBe("200.00");

    await market.at("10-09 18:00");
    const { code, effect } = await refusal(
      market.operator("applications.approve", { id, expectedEffect: shown.fingerprint }),
    );
    expect([code, factsOf(effect)["Retained: 600000 示例股份"]]).toEqual(["EFFECT_CHANGED", "100"]);
    expect(await market.sql("select from repurchase_releases")).toEqual([]);
  });

  test("the dedicated account's credit code is checked", async () => {
    const market = await openMarket();
    const paper = await market.file("a", "paper");
    const papers = Object.fromEntries(REPURCHASE_PAPERS.map((name) => [name, paper]));
    const doubtCodes = async (idNumber) => {
      const filing = { form: "repurchase.dedicated_account", data: { idNumber, hasPermission: true, ...papers } };
      return (await effectOf(market, "a", "common.applications.submit", filing)).doubts.map(({ code }) => code);
    };
    expect(await doubtCodes("91350100M000100Y43")).toEqual([]);
    expect(await doubtCodes("91350100M000100Y44")).toEqual(["WRONG_CHECK_DIGIT"]);
  });
});
