import { expect, test } from "vitest";
import { z1 } from "@/test/base-market";
import { cashComponent, component, ETFS, openEtfMarket, pcfXml } from "@/test/etf-market";
import { codeOf, refusal } from "@/test/market";

const brief = (doubts) => doubts.map(({ field, figure, comparedWith }) => [field ?? "worth", figure, comparedWith]);

const doubtsOf = async (m, fund, components, more = {}) =>
  brief((await m.pcf(fund, components, { ...more, dryRun: true })).effect.doubts);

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
  const { m, fund } = await openEtfMarket(kind);
  const blank = [{ code: "000009", flag: "2", redemptionCash: "1000" }];
  expect(await doubtsOf(m, fund, blank, { estimatedCash: "1.20" })).toEqual([
    ...Array(methods).fill(["worth", "0.00", "1000.00"]),
    ["creationCash", "0", "1000"],
  ]);
  expect(await doubtsOf(m, fund, blank, { creationOpen: false })).toEqual([]);
  expect(await doubtsOf(m, fund, [cashComponent("1000", "000009")])).toEqual([]);
  expect(await doubtsOf(m, fund, undefined)).toEqual([]);
});

test("a unit is valued under each flag, and a component with no close is not guessed at", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.close("000001", "10", "2026-09-28");
  const worth = (figure) => Array(2).fill(["worth", figure, "1000.00"]);
  for (const flag of ["0", "1"]) {
    expect(await doubtsOf(m, fund, [component("000001", "100", flag)])).toEqual([]);
    expect(await doubtsOf(m, fund, [component("000001", "10", flag)])).toEqual(worth("100.00"));
    expect(await doubtsOf(m, fund, [{ ...cashComponent("1000", "000001"), flag }])).toEqual(worth("0.00"));
  }
  const unpriced = component("000002", "10");
  expect(await doubtsOf(m, fund, [component("000001", "10"), unpriced])).toEqual([]);
  expect(await doubtsOf(m, fund, [component("000001", "1000"), unpriced])).toEqual(worth("10000.00"));
  expect(await doubtsOf(m, fund, [component("000001", "10", "2"), unpriced])).toEqual([
    ["creationCash", "0", "10"],
    ["redemptionCash", "0", "10"],
  ]);
  const tenfold = { ...cashComponent("100", "000001"), quantity: "10", creationCash: "1000" };
  expect(await doubtsOf(m, fund, [tenfold, unpriced])).toEqual([["creationCash", "1000", "100.00"]]);
  expect(await doubtsOf(m, fund, [component("000001", "100"), component("000009", "0", "2")])).toEqual([]);
  expect(
    await doubtsOf(m, fund, [unpriced, cashComponent("0"), component("600000", "5", "1", { market: "101" })]),
  ).toEqual([
    ["creationCash", "0", "1"],
    ["redemptionCash", "0", "1"],
  ]);
});

test("a PCF's figures are compared with each other", async () => {
  const { m, fund } = await openEtfMarket("cross_border");
  const slip = (more, components = undefined) => doubtsOf(m, fund, components, more);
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
  await m.close(fund, "10");
  expect(await slip({})).toEqual([["nav", "1", "10"]]);
});

test("and with the previous PCF's", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  const basket = [component("000001", "50"), cashComponent("50", "000009")];
  const usual = { maxCashRatio: "0.5", redemptionLimit: "50000" };
  await m.pcf(fund, basket, usual);
  const next = (more, components = basket) =>
    doubtsOf(m, fund, components, { tradeDate: "2026-09-30", previousDay: "2026-09-29", ...usual, ...more });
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
  const { m, fund } = await openEtfMarket("cross_border");
  await m.pcf(fund, [cashComponent("1000")], { estimatedCash: "5" });
  const fileId = await m.file("m", pcfXml(fund, ""), "pcf.xml");
  const { doubts, doubtCount } = await m.manager("etfs.checkPcf", { fileId });
  expect(doubtCount).toBe(2);
  expect(doubts).toMatchObject([
    { figure: "0.00", comparedWith: "1000.00", difference: { en: "1,000.00 less (-100.0%)" } },
    { row: 1, field: "creationCash" },
  ]);
  const { effect } = await m.manager("etfs.uploadPcf", { fileId, dryRun: true });
  expect(effect).toMatchObject({
    subject: { en: `${fund} 示例指数 · 2026-09-29` },
    doubts,
    tables: [{ rows: [{ creationCash: "0" }] }, { rows: [{ creationCash: "1000" }] }],
  });
  expect(effect.facts.filter(({ was }) => was)).toMatchObject([{ was: { en: "5.00" }, value: { en: "0.00" } }]);
  expect(await codeOf(m.manager("etfs.uploadPcf", { fileId, onDoubt: "refuse" }))).toBe("DOUBTFUL");
});

test("no shares are created against nothing, whatever the type", async () => {
  const { m } = await openEtfMarket();
  await m.admitToNetting();
  for (const kind of Object.keys(ETFS)) {
    const fund = await m.addEtf(kind);
    await m.pcf(fund, BLANK_CREATION, { estimatedCash: "1.20" });
    const method = kind === "single_stock" ? "in_kind" : "cash";
    expect(await refusal(m.etfOrder("creation", fund, "5000000", { method })), kind).toMatchObject({
      code: "PRICE_MISSING",
      message: { en: expect.stringContaining("neither securities nor cash") },
    });
  }
  expect(await m.rows("a", "broker.etfOrders.list")).toEqual([]);
});

test("a redemption for nothing is refused where it is netted, and doubted where agency may still pay it", async () => {
  const { m } = await openEtfMarket();
  await m.admitToNetting();
  const redeem = async (kind) => {
    const fund = await m.addEtf(kind);
    await m.give(z1, fund, "1000");
    await m.pcf(fund, [{ code: "159900", flag: "2", creationCash: "1000" }]);
    return m.call("a", "broker.etfOrders.enter", {
      type: "redemption",
      fund,
      account: z1,
      shares: "1000",
      dryRun: true,
    });
  };
  expect(await codeOf(redeem("single_stock"))).toBe("PRICE_MISSING");
  expect(brief((await redeem("cross_border")).effect.doubts)).toEqual([["worth", "0.00", "1000.00"]]);
});
