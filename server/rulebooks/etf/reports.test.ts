import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { Dec } from "@/server/engine/money";
import { z1, z2 } from "@/test/base-market";
import { cashComponent, component, openEtfMarket } from "@/test/etf-market";
import { codeOf, outcomeOf } from "@/test/market";

test("a day's files tell of its trades, orders and agency payments, and their cash agrees with the statement", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  const border = await m.addEtf("cross_border");
  await m.admitToNetting();
  await m.give(z1, "000001", "4000");
  await m.give(z2, fund, "900");
  await m.payIn("SZC-A", "5000");
  await m.pcf(fund, [component("000001", "4000"), cashComponent("300", "000009")]);
  await m.pcf(border);
  await m.etfOrder("creation", fund);
  await m.etfOrder("creation", border);
  await m.exchangeTrade(fund, z2, z1, "900", "1.111");
  await m.manager("etfAgency.enter", { fund, participant: "A", kind: "EFXC", direction: "collect", amount: "7.07" });
  const file = (name, date = "2026-09-29", login = "a") =>
    m.dbf(login, `${login === "m" ? "manager" : "broker"}.dayFiles.${name}`, date);
  expect(await file("SJSMX0")).toBe("NOT_READY");
  await m.at("09-29 11:30");
  expect(await file("SJSMX0")).toMatchObject([
    { MXYWLB: "SGXF", MXQSSL: 1000, MXJSFS: "R" },
    { MXYWLB: "SGXZ", MXSFJE: -1000 },
  ]);
  await m.at("09-30 17:00");
  expect(await file("SJSMX1")).toMatchObject([
    { MXYWLB: "JY00", MXQSBJ: -999.9, MXJYJSF: -0.04, MXSFJE: -999.95, MXJSRQ: "20260930" },
    { MXYWLB: "SGSF", MXQSSL: 1000 },
    { MXYWLB: "SGSQ", MXZQDM2: "000001", MXQSSL: -4000 },
    { MXYWLB: "SGSZ", MXSFJE: -300 },
  ]);
  expect(await file("SJSMX2")).toMatchObject([
    { MXYWLB: "SGFY", MXSFJE: -2 },
    { MXYWLB: "EFXC", MXSFJE: -7.07, MXJSFS: "Z" },
  ]);
  expect(await file("SJSTJ")).toMatchObject([{ TJTGDY: "300001", TJMRSL: 900, TJMRBJ: 999.9, TJMCSL: 0 }]);
  expect((await file("SJSDZ", "2026-09-30")).map((row) => [row.DZZQDM, row.DZZYGS]).sort()).toEqual([
    [fund, 1900],
    [border, 1000],
  ]);
  expect(await file("GLRMX", "2026-09-30", "m")).toMatchObject([{ MXZQZH: z1, MXGDMC: "客户1" }, { MXZQZH: z1 }]);
  const total = (rows, name) => rows.reduce((sum, row) => sum.plus(row[name] ?? 0), new Dec(0)).toFixed(2);
  const both = async (name) => [...(await file(name)), ...(await file(name, "2026-09-30"))];
  expect([
    total(await file("SJSQS"), "QSSFJE"),
    total(await both("SJSJG"), "JGSFJE"),
    total(await both("SJSZJ"), "ZJFSJE"),
    await m.cash("SZC-A"),
  ]).toEqual(["-2309.02", "-2309.02", "2690.98", "2690.98"]);
  expect(
    JSON.stringify([await file("SJSMX1", "2026-09-29", "b"), await file("SJSJG", "2026-09-30", "b")]),
  ).not.toContain(z1);
  const zip = await m.download("a", "broker.dayFiles.all");
  expect(Object.keys(unzipSync(new Uint8Array(await zip.arrayBuffer())))).toEqual(
    expect.arrayContaining(["MX0", "MX1", "MX2", "JG", "DZ", "QS", "ZJ", "TJ"].map((name) => `SJS${name}.DBF`)),
  );
});

test("a basket takes no restricted shares, and taxable ones that were restricted bring a notice", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.admitToNetting();
  await m.give(z1, "000001", "100");
  await m.pcf(fund, [component("000001", "100")]);
  const { holdNo } = await m.operator("holdings.restrict", {
    account: z1,
    security: "000001",
    quantity: "60",
    beneficiary: "首发前股份",
    documentNo: "1",
  });
  expect(await codeOf(m.etfOrder("creation", fund))).toBe("BASKET_SHORT");
  await m.operator("holdings.derestrict", { holdNo, cost: "2.5" });
  await m.etfOrder("creation", fund);
  await m.close("000001", "10");
  await m.at("09-29 17:00");
  expect(await m.rows("a", "broker.etfOrders.taxNotices")).toMatchObject([
    { account: z1, quantity: "60", tax: "90.00" },
  ]);
});

test("the bill counts the months of registration and of exit, and a non-trade transfer costs each side 100", async () => {
  const { m } = await openEtfMarket();
  const fund = await m.addEtf("single_stock", { registrationDay: "2026-08-31" });
  await m.addEtf("money", { registrationDay: "2026-09-01" });
  await m.give(z1, fund, "10");
  for (const firm of ["A", "B"]) await m.payIn(`SZC-${firm}`, "101");
  await m.approvedWith("a", "custody.non_trade_transfer", {
    cause: "divorce",
    account: z1,
    security: fund,
    quantity: "4",
    targetAccount: z2,
  });
  await m.exchangeTrade(fund, z1, z2, "1");
  const exit = () => outcomeOf(m.approvedWith("m", "etf.exit", { fund }, ["announcement"]));
  expect(await exit()).toBe("BUSINESS_PENDING");
  await m.at("09-30 17:00");
  expect([await exit(), await m.holding(z1, fund), await m.cash("SZC-A"), await m.cash("SZC-B")]).toEqual([
    "accepted",
    "0",
    "2.00",
    "0.00",
  ]);
  await m.at("10-08 09:00");
  expect((await m.rows("m", "manager.etfs.bills")).map(({ month, amount }) => `${month} ${amount}`)).toEqual([
    "2026-10 12500.00",
    "2026-09 25000.00",
    "2026-09 12500.00",
    "2026-08 25000.00",
  ]);
});
