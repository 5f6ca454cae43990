import { expect, test } from "vitest";
import { z1 } from "@/test/base-market";
import { doubtsOf } from "@/test/effects";
import { cashComponent, component, ETFS, openEtfMarket, pcfXml } from "@/test/etf-market";
import { codeOf, refusal } from "@/test/market";

/** A doubt about what a whole unit is worth names no field. */
const brief = (effect) =>
  doubtsOf(effect, ["field", "figure", "comparedWith"]).map(([field = "worth", ...figures]) => [field, ...figures]);

const pcfDoubts = async (market, fund, components, more = {}) =>
  brief((await market.pcf(fund, components, { ...more, dryRun: true })).effect);

const BLANK_CREATION = [{ code: "159900", flag: "2", redemptionCash: "1000" }];

test.each([
  ["single_stock", 1],
  ["single_bond", 2],
  ["cross_stock", 1],
  ["cross_bond", 1],
  ["cross_border", 1],
  ["gold", 1],
  ["money", 1],
])("%s: a blank creation cash is doubted for each of its %i paying methods", async (kind, methods) => {
  const { m: market, fund } = await openEtfMarket(kind);
  const blank = [{ code: "000009", flag: "2", redemptionCash: "1000" }];
  expect(await pcfDoubts(market, fund, blank, { estimatedCash: "1.20" })).toEqual([
    ...Array(methods).fill(["worth", "0.00", "1000.00"]),
    ["creationCash", "0", "1000"],
  ]);
  expect(await pcfDoubts(market, fund, blank, { creationOpen: false })).toEqual([]);
  expect(await pcfDoubts(market, fund, [cashComponent("1000", "000009")])).toEqual([]);
  expect(await pcfDoubts(market, fund, undefined)).toEqual([]);
});

test("a unit is valued under each flag, and a component with no close is not guessed at", async () => {
  const { m: market, fund } = await openEtfMarket("single_stock");
  await market.close("000001", "10", "2026-09-28");
  const worth = (figure) => Array(2).fill(["worth", figure, "1000.00"]);
  for (const flag of ["0", "1"]) {
    expect(await pcfDoubts(market, fund, [component("000001", "100", flag)])).toEqual([]);
    expect(await pcfDoubts(market, fund, [component("000001", "10", flag)])).toEqual(worth("100.00"));
    expect(await pcfDoubts(market, fund, [{ ...cashComponent("1000", "000001"), flag }])).toEqual(worth("0.00"));
  }
  const unpriced = component("000002", "10");
  expect(await pcfDoubts(market, fund, [component("000001", "10"), unpriced])).toEqual([]);
  expect(await pcfDoubts(market, fund, [component("000001", "1000"), unpriced])).toEqual(worth("10000.00"));
  expect(await pcfDoubts(market, fund, [component("000001", "10", "2"), unpriced])).toEqual([
    ["creationCash", "0", "10"],
    ["redemptionCash", "0", "10"],
  ]);
  const tenfold = { ...cashComponent("100", "000001"), quantity: "10", creationCash: "1000" };
  expect(await pcfDoubts(market, fund, [tenfold, unpriced])).toEqual([["creationCash", "1000", "100.00"]]);
  expect(await pcfDoubts(market, fund, [component("000001", "100"), component("000009", "0", "2")])).toEqual([]);
  expect(
    await pcfDoubts(market, fund, [unpriced, cashComponent("0"), component("600000", "5", "1", { market: "101" })]),
  ).toEqual([
    ["creationCash", "0", "1"],
    ["redemptionCash", "0", "1"],
  ]);
});

test("a PCF's figures are compared with each other", async () => {
  const { m: market, fund } = await openEtfMarket("cross_border");
  const slip = (more, components = undefined) => pcfDoubts(market, fund, components, more);
  expect(await slip({ nav: "10" })).toEqual([["navPerUnit", "1000.00", "10000.00"]]);
  expect(await slip({ estimatedCash: "120", cashDifference: "-118.40" })).toEqual([
    ["cashDifference", "-118.40", "-100.00"],
    ["estimatedCash", "120.00", "100.00"],
  ]);
  expect(await slip({ creationLimit: "20" })).toEqual([["creationLimit", "20", "1000"]]);
  expect(await slip({ previousDay: "2026-09-24" })).toEqual([]);
  expect(await slip({ previousDay: "2026-09-23" })).toEqual([["previousDay", "2026-09-23", "2026-09-29"]]);
  expect(await slip({ previousDay: "2026-09-27" })).toEqual([["previousDay", "2026-09-27", "2026-09-28"]]);
  expect(await slip({ previousDay: "2026-10-08", tradeDate: "2026-10-09" })).toEqual([
    ["previousDay", "2026-10-08", "2026-09-29"],
  ]);
  expect(await slip({}, [component("000001", "10", "1", { premiumRatio: "10" })])).toEqual([
    ["premiumRatio", "10", "1"],
  ]);
  expect(await slip({}, [{ ...cashComponent("1000"), redemptionCash: "1050" }])).toEqual([
    ["redemptionCash", "1050", "1000"],
  ]);
  await market.close(fund, "10");
  expect(await slip({})).toEqual([["nav", "1", "10"]]);
});

test("and with the previous PCF's", async () => {
  const { m: market, fund } = await openEtfMarket("single_stock");
  const basket = [component("000001", "50"), cashComponent("50", "000009")];
  const usual = { maxCashRatio: "0.5", redemptionLimit: "50000" };
  await market.pcf(fund, basket, usual);
  const next = (more, components = basket) =>
    pcfDoubts(market, fund, components, { tradeDate: "2026-09-30", previousDay: "2026-09-29", ...usual, ...more });
  expect(await next({ nav: "1.05", navPerUnit: "1050", redemptionLimit: "80000" })).toEqual([]);
  expect(await next({ nav: "10", navPerUnit: "10000" })).toEqual([
    ["nav", "10", "1"],
    ["navPerUnit", "10000.00", "1000.00"],
  ]);
  expect(await next({ creationUnit: "10000", navPerUnit: "10000" })).toEqual([["creationUnit", "10000", "1000"]]);
  expect(await next({ maxCashRatio: undefined, redemptionLimit: undefined })).toEqual([
    ["maxCashRatio", "1", "0.5"],
    ["redemptionLimit", "0", "50000"],
  ]);
  expect(await next({}, [component("000001", "500"), { ...basket[1], creationCash: "500" }])).toEqual([
    ["quantity", "500", "50"],
    ["creationCash", "500", "50"],
  ]);
});

test("a file is doubted as the form is, and shows what it holds and what it replaces", async () => {
  const { m: market, fund } = await openEtfMarket("cross_border");
  await market.pcf(fund, [cashComponent("1000")], { estimatedCash: "5" });
  const fileId = await market.file("m", pcfXml(fund, ""), "pcf.xml");
  const { doubts, doubtCount } = await market.manager("etfs.checkPcf", { fileId });
  expect(doubtCount).toBe(2);
  expect(doubts).toMatchObject([
    { figure: "0.00", comparedWith: "1000.00", difference: { en: "1,000.00 less (-100.0%)" } },
    { row: 1, field: "creationCash" },
  ]);
  const { effect } = await market.manager("etfs.uploadPcf", { fileId, dryRun: true });
  expect(effect).toMatchObject({
    subject: { en: `${fund} 示例指数 · 2026-09-29` },
    doubts,
    tables: [{ rows: [{ creationCash: "0" }] }, { rows: [{ creationCash: "1000" }] }],
  });
  expect(effect.facts.filter(({ was }) => was)).toMatchObject([{ was: { en: "5.00" }, value: { en: "0.00" } }]);
  expect(await codeOf(market.manager("etfs.uploadPcf", { fileId, onDoubt: "refuse" }))).toBe("DOUBTFUL");
});

test("no shares are created against nothing, whatever the type", async () => {
  const { m: market } = await openEtfMarket();
  await market.admitToNetting();
  for (const kind of Object.keys(ETFS)) {
    const fund = await market.addEtf(kind);
    await market.pcf(fund, BLANK_CREATION, { estimatedCash: "1.20" });
    const method = kind === "single_stock" ? "in_kind" : "cash";
    expect(await refusal(market.etfOrder("creation", fund, "5000000", { method })), kind).toMatchObject({
      code: "PRICE_MISSING",
      message: { en: expect.stringContaining("neither securities nor cash") },
    });
  }
  expect(await market.rows("a", "broker.etfOrders.list")).toEqual([]);
});

test("a redemption for nothing is refused where it is netted, and doubted where agency may still pay it", async () => {
  const { m: market } = await openEtfMarket();
  await market.admitToNetting();
  const redeem = async (kind) => {
    const fund = await market.addEtf(kind);
    await market.give(z1, fund, "1000");
    await market.pcf(fund, [{ code: "159900", flag: "2", creationCash: "1000" }]);
    return market.call("a", "broker.etfOrders.enter", {
      type: "redemption",
      fund,
      account: z1,
      shares: "1000",
      dryRun: true,
    });
  };
  expect(await codeOf(redeem("single_stock"))).toBe("PRICE_MISSING");
  expect(brief((await redeem("cross_border")).effect)).toEqual([["worth", "0.00", "1000.00"]]);
});
