import { expect, test } from "vitest";
import { a1, z1, z2 } from "@/test/base-market";
import { awaitingChecker, doubtsOf, effectOf, factsOf } from "@/test/effects";
import { cashComponent, component, openEtfMarket } from "@/test/etf-market";
import { refusal } from "@/test/market";

const applicationEffect = (market, login, form, data) =>
  effectOf(market, login, "common.applications.submit", { form, data });

/** A cross-border ETF whose unit of 1,000 shares is dealt for 1,000.00. */
async function dealtInCash() {
  const { m: market, fund } = await openEtfMarket("cross_border");
  await market.give(z1, fund, "10000");
  await market.pcf(fund, [cashComponent("1000")]);
  return { market, fund };
}

test("an order shows its cash, and is doubted when it is huge or repeats one that has no reference", async () => {
  const { market, fund } = await dealtInCash();
  const order = { type: "creation", fund, account: z1, shares: "2000" };
  const preview = (more = {}) => effectOf(market, "a", "broker.etfOrders.enter", { ...order, ...more });
  const first = await preview();
  expect(first).toMatchObject({ subject: { en: `Creation · ${fund} 示例指数 · ${z1}` }, doubts: [] });
  expect(factsOf(first)).toMatchObject({ "Cash substitution": "2,000.00", "Settlement date": "2026-09-29" });
  expect(doubtsOf(await preview({ shares: "600000000" }))).toEqual([
    ["UNUSUALLY_HIGH", "600000000.00", "500000000.00"],
  ]);
  expect((await market.call("a", "broker.etfOrders.enter", order)).message.en).toContain(fund);
  expect(doubtsOf(await preview())).toEqual([["ENTERED_BEFORE", "2000", "2000"]]);
  expect(doubtsOf(await preview({ reference: "R2" }))).toEqual([]);
  const rows = [
    { ...order, shares: "3000" },
    { ...order, type: "redemption" },
  ];
  expect((await effectOf(market, "a", "broker.etfOrders.submit", { rows })).tables[1].totals).toMatchObject({
    cashPaid: "3000.00",
    cashReceived: "2000.00",
  });
});

test("a tick shows the order's cash, and a pay-in while it waits for its checker does not spoil it", async () => {
  const { market, fund } = await dealtInCash();
  const orderNo = await market.etfOrder("creation", fund, "2000");
  const effect = await effectOf(market, "a", "broker.etfOrders.tick", { orderNo });
  expect(factsOf(effect)).toMatchObject({ Shares: "2,000", "Cash substitution": "2,000.00" });
  const approve = await awaitingChecker(market, "a", () => market.call("a", "broker.etfOrders.tick", { orderNo }));
  await market.payIn("SZC-A", "2000");
  await approve();
  expect(await market.etfStatus(orderNo)).toEqual(["settled"]);
});

test("a changed answer shows the one that it replaces", async () => {
  const { m: market, fund } = await openEtfMarket("cross_stock");
  await market.openInKind(fund);
  await market.give(z1, "000001", "100");
  await market.pcf(fund, [component("000001", "100")], { tradeDate: "2026-10-09" });
  await market.at("10-09 10:00");
  const orderNo = await market.etfOrder("creation", fund, "1000", { method: "in_kind", shanghaiAccount: a1 });
  await market.at("10-12 10:00");
  expect((await market.manager("etfConfirmations.enter", { orderNo, result: "fail" })).message.en).toContain(orderNo);
  expect(
    factsOf(await effectOf(market, "m", "manager.etfConfirmations.enter", { orderNo, result: "confirm" })),
  ).toMatchObject({
    Status: "Refused by the manager → Confirmed, to be registered",
    "Settlement participant": "示例A",
  });
});

test("a draft of 3 rows that has grown to 5 is not approved", async () => {
  const { market, fund } = await dealtInCash();
  for (const shares of ["1000", "2000", "3000"]) await market.etfOrder("redemption", fund, shares);
  await market.at("09-30 10:00");
  await market.pcf(fund, [cashComponent("1000")]);
  for (const shares of ["1000", "2000"]) await market.etfOrder("redemption", fund, shares);
  await market.at("10-08 10:00");
  const effect = await effectOf(market, "m", "manager.etfAgency.sendDraft");
  expect(effect).toMatchObject({
    subject: { en: `${fund} · 3 rows` },
    tables: [{ count: 3, totals: { collect: "0.00", pay: "6000.00" } }],
    doubts: [],
  });
  expect(effect.tables[0].rows[0]).toMatchObject({ participant: "A 示例A", kind: "SHXZ", account: z1, pay: "1000.00" });
  const approve = await awaitingChecker(market, "m", () => market.manager("etfAgency.sendDraft"));
  await market.at("10-09 10:00");
  expect(await refusal(approve())).toMatchObject({
    code: "EFFECT_CHANGED",
    effect: { tables: [{ count: 5, totals: { pay: "9000.00" } }] },
  });
  expect(await market.rows("m", "manager.etfAgency.list")).toEqual([]);
});

test("an agency payment is compared with its order, or else with the participant's recent ones", async () => {
  const { market, fund } = await dealtInCash();
  const orderNo = await market.etfOrder("redemption", fund, "2000");
  await market.at("09-30 10:00");
  await market.pcf(fund, undefined, { previousDay: "2026-09-29", cashDifference: "12.34" });
  const payment = (kind, direction, amount, more = {}) => ({
    fund,
    participant: "A",
    kind,
    direction,
    amount,
    ...more,
  });
  const doubts = async (...row) => doubtsOf(await effectOf(market, "m", "manager.etfAgency.enter", payment(...row)));
  expect(await doubts("SHXZ", "pay", "1950", { orderNo })).toEqual([]);
  expect(await doubts("SHXZ", "pay", "20000", { orderNo })).toEqual([["FAR_FROM_REFERENCE", "20000.00", "2000.00"]]);
  expect((await refusal(doubts("SGXZ", "collect", "2000", { orderNo }))).code).toBe("WRONG_PRODUCT");
  expect(await doubts("EFXC", "pay", "24.68", { orderNo })).toEqual([]);
  expect(await doubts("EFXC", "collect", "24.68", { orderNo })).toEqual([["FAR_FROM_REFERENCE", "24.68", "-24.68"]]);
  expect(await doubts("EFTB", "pay", "50", { orderNo, account: z2 })).toEqual([["INCONSISTENT", z2, z1]]);
  expect(await doubts("EFTB", "pay", "5000")).toEqual([["UNUSUALLY_HIGH", "5000.00", "600.00"]]);
  const income = { fund: await market.addEtf("money") };
  expect(await doubts("EFSY", "pay", "20000000", income)).toEqual([["UNUSUALLY_HIGH", "20000000.00", "10000000.00"]]);
  await market.manager("etfAgency.enter", payment("EFTB", "pay", "50"));
  expect(await doubts("EFTB", "pay", "50")).toEqual([["ENTERED_BEFORE", "50.00", "50.00"]]);
  expect(await doubts("EFTB", "pay", "50", { reference: "R2" })).toEqual([]);
});

test("quotas name their day, and are compared with the last and with the manager's", async () => {
  const { m: market, fund } = await openEtfMarket("money");
  const report = (cashAssets) => effectOf(market, "c", "custodian.etfs.reportCashAssets", { fund, cashAssets });
  const quotas = (creationQuota, redemptionQuota, more = {}) => ({ fund, creationQuota, redemptionQuota, ...more });
  const set = async (...figures) => doubtsOf(await effectOf(market, "m", "manager.etfs.setQuotas", quotas(...figures)));
  const confirm = async (...figures) =>
    doubtsOf(await effectOf(market, "operator", "operator.etfs.confirmQuotas", quotas(...figures)));
  const reply = await market.call("c", "custodian.etfs.reportCashAssets", { fund, cashAssets: "1000000" });
  expect(reply.message.en).toContain(`${fund} 示例指数 · 2026-09-30`);
  expect(await set("50", "500000", { directCredit: "2000000" })).toEqual([
    ["UNUSUALLY_LOW", "50.00", "1000.00"],
    ["UNUSUALLY_HIGH", "2000000.00", "1000000.00"],
  ]);
  await market.quotas(fund, "500000", "300000");
  expect(await confirm("400000", "300000")).toEqual([]);
  expect(await confirm("50000", "300000")).toEqual([["FAR_FROM_REFERENCE", "50000.00", "500000.00"]]);
  expect(await confirm("300000", "500000")).toEqual([["INCONSISTENT", "300000.00", "500000.00"]]);
  expect(factsOf(await report("900000"))).toMatchObject({
    "Cash assets": "1,000,000.00 → 900,000.00",
    "Creation quota": "500,000.00 → (none)",
  });
  await market.at("09-30 10:00");
  expect(doubtsOf(await report("1200000"))).toEqual([]);
  expect(doubtsOf(await report("10000000"))).toEqual([["FAR_FROM_REFERENCE", "10000000.00", "1000000.00"]]);
  await market.call("c", "custodian.etfs.reportCashAssets", { fund, cashAssets: "1000000" });
  expect(await set("600000", "30000")).toEqual([["FAR_FROM_REFERENCE", "30000.00", "300000.00"]]);
});

test("a gold match shows the account that it replaces, and doubts a shared one or a wrong check digit", async () => {
  const { m: market, fund } = await openEtfMarket("gold");
  const preview = async (more) => (await market.matchGold(fund, { ...more, dryRun: true })).effect;
  await market.matchGold(fund);
  const changed = await preview({ goldAccount: "G2" });
  expect([factsOf(changed)["Gold exchange account"], changed.doubts]).toEqual(["G1 → G2", []]);
  const holder = { account: "0100000009", holderName: "客户9", idNumber: "110105194912310021" };
  await market.operator("accounts.enter", { ...holder, keeper: "A" });
  expect(doubtsOf(await preview(holder))).toEqual([
    ["WRONG_CHECK_DIGIT", "1", "X"],
    ["ENTERED_BEFORE", "G1", "G1"],
  ]);
});

test("a dividend is compared with the NAV and the last one, and its notice and cash show the amounts", async () => {
  const { market, fund } = await dealtInCash();
  const dividend = { fund, recordDate: "2026-10-09", ...(await market.papers("m", "announcement")) };
  const doubts = async (perTenShares, more = {}) =>
    doubtsOf(await applicationEffect(market, "m", "etf.dividend", { ...dividend, perTenShares, ...more }));
  expect(await doubts("0.35")).toEqual([]);
  expect(await doubts("3.5")).toEqual([["UNUSUALLY_HIGH", "3.5", "1"]]);
  await market.approved("m", "etf.dividend", { ...dividend, perTenShares: "0.35" });
  expect(await doubts("0.35", { recordDate: "2026-10-12" })).toEqual([["ENTERED_BEFORE", "0.35", "0.35"]]);
  expect(await doubts("0.035", { recordDate: "2026-10-12" })).toEqual([["FAR_FROM_REFERENCE", "0.035", "0.35"]]);
  await market.at("10-12 10:00");
  const [{ id }] = await market.rows("m", "manager.etfs.dividends");
  const amounts = { Dividend: "350.00", "Dividend fee": "0.35", "To pay": "350.35" };
  expect(factsOf(await effectOf(market, "m", "manager.etfs.confirmNotice", { id }))).toMatchObject(amounts);
  await market.manager("etfs.confirmNotice", { id });
  const funding = await effectOf(market, "operator", "operator.etfs.fundDividend", { id, amount: "350.35" });
  expect(funding.subject.en).toBe(`${fund} 示例指数 · 2026-10-09`);
  expect(factsOf(funding)).toMatchObject(amounts);
});

test("a standardisation shows the shares before and after, and doubts a shifted ratio", async () => {
  const { market, fund } = await dealtInCash();
  const money = await market.addEtf("money");
  await market.at("09-29 18:00");
  const filing = { baseDay: "2026-09-29", ...(await market.papers("m", "announcement")) };
  const preview = (code, ratio) =>
    applicationEffect(market, "m", "etf.standardisation", { ...filing, fund: code, ratio });
  const usual = await preview(fund, "1.07");
  expect([factsOf(usual), usual.doubts]).toMatchObject([{ "Shares before": "10,000", "Shares after": "10,700" }, []]);
  expect(doubtsOf(await preview(fund, "10.7"))).toEqual([["FAR_FROM_REFERENCE", "10.7", "1"]]);
  expect(doubtsOf(await preview(money, "0.01"))).toEqual([]);
});

/** A's client sells B's 1,000 shares at 1.00. */
async function traded(cashOfB) {
  const { m: market, fund } = await openEtfMarket("single_stock");
  await market.give(z1, fund, "1000");
  await market.payIn("SZC-B", cashOfB);
  await market.exchangeTrade(fund, z1, z2, "1000");
  return { market, fund };
}

test("a declaration doubts a repeated row, and a sale shows its proceeds and doubts its price", async () => {
  const { market, fund } = await traded("500");
  await market.at("09-30 10:00");
  const row = { account: z2, security: fund, quantity: "300" };
  const declaration = await applicationEffect(market, "b", "etf.disposal_declaration", { rows: [row, row] });
  expect(declaration).toMatchObject({
    tables: [{ totals: { quantity: "600" } }],
    doubts: [{ code: "ENTERED_BEFORE", row: 2 }],
  });
  await market.at("10-08 10:00");
  const [{ id }] = await market.rows("operator", "operator.risk.withheld");
  const sell = (price, account = z1, quantity = "100") =>
    effectOf(market, "operator", "operator.risk.sell", { id, account, price, quantity });
  const sale = await sell("0.95");
  expect(sale).toMatchObject({ subject: { en: `B 示例B · ${fund} 示例指数` }, doubts: [] });
  expect(factsOf(sale)).toMatchObject({ Quantity: "100", Proceeds: "95.00" });
  expect(doubtsOf(await sell("9.5", z1, "50"))).toEqual([["FAR_FROM_REFERENCE", "9.5", "1"]]);
  expect((await refusal(sell("0.95", z2))).code).toBe("INSUFFICIENT_CASH");
  await market.close(fund, "0.98");
  expect((await sell("0.098")).doubts).toMatchObject([
    { comparedWith: "0.98", difference: { en: "0.882 less (-90.0%)" } },
  ]);
});

test("a buy-in shows its cost and who bears the loss, and doubts its price", async () => {
  const { market, fund } = await traded("2000");
  await market.freeze(z1, fund, "200");
  await market.at("10-08 10:00");
  const [{ id }] = await market.rows("operator", "operator.risk.defaults");
  const buy = (price) => effectOf(market, "operator", "operator.risk.buyIn", { id, account: z2, price });
  const usual = await buy("1.05");
  expect([factsOf(usual), usual.doubts]).toMatchObject([
    { "Cost of the buy-in": "210.00", "Loss that the defaulter bears": "10.00" },
    [],
  ]);
  await market.close(fund, "1.02");
  expect(doubtsOf(await buy("10.5"))).toEqual([["FAR_FROM_REFERENCE", "10.5", "1.02"]]);
});

test("a measure names its firm, and its amount is compared with the one in force", async () => {
  const { m: market } = await openEtfMarket();
  const measure = { participant: "B", comment: "too thin" };
  const reply = await market.operator("risk.impose", { ...measure, kind: "suspension" });
  expect(reply.message.en).toContain("B 示例B · Suspension");
  const [{ id }] = await market.rows("operator", "operator.risk.measures");
  expect((await market.operator("risk.lift", { id })).message.en).toContain("B 示例B · Suspension");
  const reserve = (amount) =>
    effectOf(market, "operator", "operator.risk.impose", { ...measure, kind: "minimum_reserve", amount });
  expect(doubtsOf(await reserve("2000000000"))).toEqual([["UNUSUALLY_HIGH", "2000000000.00", "1000000000.00"]]);
  await market.operator("risk.impose", { ...measure, kind: "minimum_reserve", amount: "1000" });
  const raised = await reserve("2000");
  expect([factsOf(raised).Amount, raised.doubts]).toEqual(["1,000.00 → 2,000.00", []]);
  expect(doubtsOf(await reserve("20000"))).toEqual([["FAR_FROM_REFERENCE", "20000.00", "1000.00"]]);
});
