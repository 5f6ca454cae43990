import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { SETTLEMENT_MODES } from "@/server/rulebooks/etf/funds/modes";
import { parseScenario } from "@/server/sandbox/format";
import { runScenario } from "@/server/sandbox/runner";
import { a1, baseMarket, z1, z2 } from "@/test/base-market";
import { auditedFacts } from "@/test/effects";
import { cashComponent, component, ETFS, EtfMarket, openEtfMarket } from "@/test/etf-market";
import { codeOf, freshDatabase, outcomeOf, refusal } from "@/test/market";
import { basketFeeRate, workBasket } from "./basket";
import { pcfOfFile } from "./pcf";

async function ready(components, more = {}) {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.admitToNetting();
  await m.pcf(fund, components, more);
  const estimate = (shares = "1000", type = "creation") =>
    m.call("a", "broker.etfOrders.estimate", { type, fund, account: z1, shares });
  return { m, fund, estimate };
}

const xml = (inner = "", count = 1) => `<?xml version="1.0" encoding="UTF-8"?>
<PCFFile xmlns="http://ts.szse.cn/Fund"><SecurityID>${ETFS.single_stock}</SecurityID><CreationRedemptionUnit>1000.00</CreationRedemptionUnit>
<EstimateCashComponent>-12.30</EstimateCashComponent><MaxCashRatio>0.50000</MaxCashRatio><Creation>Y</Creation><Redemption>N</Redemption>
<TotalRecordNum>${count}</TotalRecordNum><TradingDay>20260929</TradingDay><PreTradingDay>20260928</PreTradingDay><NAVperCU>1000.00</NAVperCU><NAV>1.0000</NAV>
<Components><Component><UnderlyingSecurityID>000001</UnderlyingSecurityID><UnderlyingSecurityIDSource>102</UnderlyingSecurityIDSource>
<UnderlyingSymbol>示 例Ａ&amp;B</UnderlyingSymbol><ComponentShare>100.00</ComponentShare>${inner || "<SubstituteFlag>1</SubstituteFlag>"}<PremiumRatio>0.73000</PremiumRatio></Component></Components></PCFFile>`;

test("the exchange's XML is checked without being kept, then sent, and a bad one names its element", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  const send = async (verb, content) => m.manager(`etfs.${verb}`, { fileId: await m.file("m", content, "pcf.xml") });
  expect((await send("checkPcf", xml())).values).toMatchObject({
    estimatedCash: "-12.30",
    redemptionOpen: false,
    components: [{ code: "000001", name: "示 例Ａ&B", premiumRatio: "0.73" }],
  });
  expect(await m.rows("m", "manager.etfs.pcfs")).toEqual([]);
  const contents = `The PCF of ${fund} for 2026-09-29 has 1 component.`;
  expect((await send("checkPcf", xml())).message.en).toBe(contents);
  expect((await send("uploadPcf", xml())).message.en).toBe(`Sent. ${contents}`);
  expect(await auditedFacts(m, "manager.etfs.uploadPcf")).toMatchObject({ File: "pcf.xml" });
  expect(await m.rows("b", "broker.etfs.pcfs")).toMatchObject([{ fund, components: "1" }]);
  expect((await refusal(send("uploadPcf", xml("<SubstituteFlag>7</SubstituteFlag>")))).problems).toMatchObject([
    { row: 1, field: "SubstituteFlag" },
  ]);
  for (const bad of [xml("", 2), xml().slice(0, -30), "a,b", `<!DOCTYPE x>${xml()}`])
    expect(await codeOf(send("uploadPcf", bad))).toBe("BAD_PCF");
});

// The exchange's own files are not ours to ship. PCF_SAMPLES names a folder of them.
const folder = process.env.PCF_SAMPLES ?? "../shared/samples/pcf";
const samples = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith(".xml")) : [];

test.skipIf(samples.length === 0)("each real PCF loads, and supports a creation of all its components", async () => {
  const { db } = await freshDatabase();
  await runScenario(db, parseScenario({ start: "2026-07-21 09:00", steps: baseMarket.steps.slice(0, -1) }), ".");
  const m = new EtfMarket(db);
  await m.admitToNetting();
  await m.payIn("SZC-A", "100000");
  const known = new Set();
  for (const name of samples) {
    const bytes = readFileSync(`${folder}/${name}`);
    const { fund, tradeDate, creationUnit, components } = pcfOfFile(bytes);
    await m.addEtf("single_stock", { code: fund });
    const fresh = components.filter(({ code }) => !known.has(code) && known.add(code));
    await m.operator("securities.submit", {
      rows: fresh.map(({ code, name }) => ({ market: "SZ", code, name, product: "stock" })),
    });
    const delivered = components.filter(({ flag, quantity }) => flag !== "2" && quantity !== "0");
    await m.operator("openingLots.submit", {
      rows: delivered.map(({ code, quantity }) => ({
        account: z1,
        security: code,
        quantity,
        registeredOn: `2025-01-0${samples.indexOf(name) + 6}`,
      })),
    });
    expect(await m.manager("etfs.uploadPcf", { fileId: await m.file("m", bytes, name) })).toMatchObject({
      warning: false,
    });
    await m.at(`${tradeDate} 10:00`);
    const checked = await m.manager("etfs.checkPcf", { fileId: await m.file("m", bytes, name) });
    expect(checked.doubts).toEqual([]);
    const orderNo = await m.etfOrder("creation", fund, creationUnit);
    expect((await m.call("a", "broker.etfOrders.get", { orderNo })).basket).toHaveLength(100);
    await m.at(`${tradeDate} 17:00`);
    expect(
      await m.rows("m", "manager.holdings.list", { account: `089900000${samples.indexOf(name) + 1}` }),
    ).toHaveLength(delivered.length);
  }
  await m.at("07-27 17:00");
  expect([(await m.rows("a", "broker.etfOrders.list")).map(({ status }) => status), await m.brokenChecks()]).toEqual([
    samples.map(() => "settled"),
    [],
  ]);
});

test("the three flags: forbidden is delivered, allowed is topped up at a premium, and mandatory is cash", async () => {
  const { m, estimate } = await ready([
    component("000001", "10"),
    component("000002", "30", "1", { premiumRatio: "0.1" }),
    cashComponent("55.5", "000009"),
  ]);
  expect(await codeOf(estimate())).toBe("BASKET_SHORT");
  await m.give(z1, "000001", "20");
  await m.give(z1, "000002", "45");
  expect(await codeOf(estimate("2000"))).toBe("PRICE_MISSING");
  await m.close("000002", "10.01", "2026-09-28");
  // 15 × 10.01 × 1.1 = 165.165, and the fee is 0.5‰ of par on what is delivered.
  expect(await estimate("2000")).toMatchObject({
    cash: "276.17",
    fee: "0.03",
    basket: [{ delivered: "20" }, { delivered: "45", cash: "165.17" }, { cash: "111.00" }],
  });
});

test("the cash ratio caps the optional substitution", async () => {
  const { m, estimate } = await ready(
    [component("000002", "30", "1", { premiumRatio: "0.5" }), cashComponent("700", "000009")],
    { maxCashRatio: "0.2" },
  );
  await m.close("000002", "10", "2026-09-28");
  await m.give(z1, "000002", "9");
  expect(await codeOf(estimate())).toBe("CASH_RATIO_EXCEEDED");
  await m.give(z1, "000002", "1", "2025-01-07");
  expect((await estimate()).cash).toBe("1000.00");
});

test("159900 and the Shanghai components that it stands for are never both counted", () => {
  const components = [
    component("000001", "10", "1"),
    component("600000", "20", "1", { market: "101" }),
    cashComponent("200"),
  ].map((line) => ({ market: "102", quantity: "0", premiumRatio: "0", creationCash: "0", ...line }));
  const work = (method) =>
    workBasket({
      pcf: { components, creationUnit: "1000", nav: "1", maxCashRatio: "1" },
      type: "creation",
      units: 1,
      mode: SETTLEMENT_MODES.cross_stock[method].creation,
      lookUp: () => ({ id: 1, parValue: "1", close: "10" }),
      available: () => 10_000n,
      feeRate: () => "0",
    });
  expect(work("in_kind")).toMatchObject({
    cash: 0n,
    basket: [{ code: "000001" }, { code: "600000", delivered: "20" }],
  });
  expect(work("cash")).toMatchObject({ cash: 30_000n, basket: [{ code: "000001" }, { code: "159900" }] });
});

test.each([
  ["single_stock", "SZ", "2030-01-01", "0.0005"],
  ["cross_stock", "SZ", "2030-01-01", "0.00025"],
  ["cross_stock", "SH", "2028-01-05", "0.00025"],
  ["cross_stock", "SH", "2028-01-06", "0.0005"],
  ["single_bond", "SZ", "2026-01-01", "0"],
])("the basket fee of %s in %s on %s is %s of par", (type, market, today, rate) => {
  expect(basketFeeRate({ type, registeredOn: "2025-01-06" }, market, today)).toBe(rate);
});

test("an order needs the permission, the hours, today's PCF and whole units, and then fixes that PCF", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  const order = (...rest) => outcomeOf(m.etfOrder("creation", fund, ...rest));
  expect(await order()).toBe("NOT_ADMITTED");
  await m.admitToNetting();
  expect(await order()).toBe("PCF_MISSING");
  await m.pcf(fund, undefined, { creationOpen: false });
  expect(await order()).toBe("FUND_NOT_OPEN");
  await m.pcf(fund);
  expect([
    await order("1500"),
    await order("1000", { method: "cash" }),
    await order("1000", { account: z2 }),
    await order("1000", { account: a1 }),
  ]).toEqual(["NOT_WHOLE_UNITS", "METHOD_NOT_OFFERED", "UNKNOWN_ACCOUNT", "WRONG_REGISTER"]);
  expect([
    await order("1000", { reference: "R1" }),
    await order("1000", { reference: "R1" }),
    await codeOf(m.pcf(fund)),
  ]).toEqual(["accepted", "DUPLICATE", "PCF_IN_USE"]);
  await m.operator("etfs.suspend", { fund, suspended: true, comment: "x" });
  expect(await order()).toBe("FUND_NOT_OPEN");
  await m.at("09-29 12:00");
  expect(await order()).toBe("WINDOW_CLOSED");
});

test.each([
  [{ creationLimit: "3000" }, ["accepted", "accepted", "LIMIT_EXCEEDED", "accepted"]],
  [{ creationLimitPerUser: "2000" }, ["accepted", "accepted", "accepted", "LIMIT_EXCEEDED"]],
  [{ netCreationLimit: "2000" }, ["accepted", "accepted", "LIMIT_EXCEEDED", "accepted"]],
  [
    { redemptionLimit: "999", netCreationLimitPerUser: "2000" },
    ["accepted", "LIMIT_EXCEEDED", "accepted", "LIMIT_EXCEEDED"],
  ],
])("limits count over every broker: %j", async (limits, expected) => {
  const { m, fund } = await ready(undefined, limits);
  await m.admitToNetting("b");
  await m.give(z1, fund, "1000");
  const outcomes = [];
  for (const order of [
    ["creation", fund, "2000"],
    ["redemption", fund],
    ["creation", fund, "2000", { account: z2 }, "b"],
    ["creation", fund],
  ])
    outcomes.push(await outcomeOf(m.etfOrder(...order)));
  expect(outcomes).toEqual(expected);
});

test("tomorrow's PCF is the manager's alone until 08:30", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.pcf(fund, undefined, { tradeDate: "2026-09-30" });
  const read = () => outcomeOf(m.call("a", "broker.etfs.pcf", { fund, tradeDate: "2026-09-30" }));
  await m.at("09-30 08:29");
  expect(await read()).toBe("NOT_FOUND");
  await m.at("09-30 08:30");
  expect(await read()).toBe("accepted");
});
