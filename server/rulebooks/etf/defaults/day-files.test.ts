import { expect, test } from "vitest";
import { Dec } from "@/server/engine/money";
import { a1, z1, z2 } from "@/test/base-market";
import { cashComponent, component, FUND_SZ, openEtfMarket } from "@/test/etf-market";

function totals(entries) {
  const sums = {};
  for (const [key, figure] of entries) sums[key] = (sums[key] ?? new Dec(0)).plus(figure ?? 0);
  return Object.fromEntries(
    Object.entries(sums)
      .filter(([, sum]) => !sum.isZero())
      .map(([key, sum]) => [key, sum.toFixed(2)]),
  );
}

/**
 * Each `end(day)` runs to that day's end, and holds both brokers' results to the day's change in their Shenzhen holdings
 * and to their cash. A netted basket moves a day before its result, so it counts from its clearing. It also checks that no
 * file of an earlier day has changed. It returns the results, by login.
 */
function dayEnds(m) {
  const sent = new Map();
  const held = {};
  const fetch = (login, name, date) => m.dbf(login, `broker.dayFiles.${name}`, date);
  const file = async (...which) => {
    sent.set(which, await fetch(...which));
    return sent.get(which);
  };
  return async (day) => {
    await m.at(`${day} 17:30`);
    for (const [which, records] of sent) expect(await fetch(...which), which.join(" ")).toEqual(records);
    const results = {};
    for (const login of ["a", "b"]) {
      const date = `2026-${day}`;
      await file(login, "SJSMX2", date);
      const baskets = (await file(login, "SJSMX1", date)).filter((row) => row.MXZQDM2 && row.MXJSFS === "Y");
      results[login] = await file(login, "SJSJG", date);
      const holdings = (await file(login, "SJSDZ", date)).map((row) => [`${row.DZZQZH} ${row.DZZQDM}`, row.DZZYGS]);
      const movedToday = results[login].filter((row) => !(row.JGZQDM2 && row.JGJSFS === "Y"));
      const moved = [
        ...movedToday.map((row) => [`${row.JGZQZH} ${row.JGZQDM2 || row.JGZQDM}`, row.JGJSSL]),
        ...baskets.map((row) => [`${row.MXZQZH} ${row.MXZQDM2}`, row.MXQSSL]),
      ];
      if (held[login]) expect(totals([...held[login], ...moved]), `${login} ${day}`).toEqual(totals(holdings));
      held[login] = holdings;
      const cash = (await file(login, "SJSZJ", date)).filter((row) => row.ZJBYZD !== "cash.in");
      expect(totals(results[login].map((row) => ["cash", row.JGSFJE])), `${login} ${day}`).toEqual(
        totals(cash.map((row) => ["cash", row.ZJFSJE])),
      );
    }
    return results;
  };
}

test("withheld shares are not reported as delivered, and their sale, return and penalty have records", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  const end = dayEnds(m);
  await m.admitToNetting("b");
  await m.give(z1, fund, "500");
  await m.give(z2, "000001", "400");
  await m.payIn("SZC-B", "700");
  await end("09-29");
  await m.at("09-30 10:00");
  await m.pcf(fund, [component("000001", "400"), cashComponent("1000", "000009")]);
  await m.etfOrder("creation", fund, "1000", { account: z2 }, "b");
  await m.exchangeTrade(fund, z1, z2, "500");
  expect((await end("09-30")).b).toEqual([]);
  await m.operator("calendar.setClosure", { date: "2026-10-08", closed: true });
  expect((await end("10-09")).b).toMatchObject([
    { JGYWLB: "JY00", JGQSSL: 500, JGJSSL: 0, JGJSBZ: "N" },
    { JGYWLB: "SGSF", JGQSSL: 1000, JGJSSL: 700, JGJSBZ: "N" },
    { JGYWLB: "SGSQ", JGJSSL: -400, JGJSBZ: "Y" },
    { JGYWLB: "SGSZ", JGSFJE: -1000, JGJSBZ: "Y" },
    { JGYWLB: "SGFY", JGSFJE: -0.2 },
  ]);
  await m.at("10-12 10:00");
  const [{ id }] = await m.rows("operator", "operator.risk.withheld");
  await m.operator("risk.sell", { id, account: z1, price: "1", quantity: "100" });
  await m.payIn("SZC-B", "800");
  await m.approved("b", "etf.resumption", { reason: "x" });
  const { a, b } = await end("10-12");
  expect([a, b]).toMatchObject([
    [{ JGYWLB: "DCCZ", JGJSSL: 100, JGSFJE: -100 }],
    [
      { JGYWLB: "DCCZ", JGSFJE: 100 },
      { JGYWLB: "DCFH", JGJSSL: 700 },
      { JGYWLB: "ZJTF", JGSFJE: -2.4 },
    ],
  ]);
  expect(JSON.stringify(a)).not.toContain(z2);
});

test.each(["itself", "the operator"])("a short sale made good by %s agrees with the ledger each day", async (buyer) => {
  const { m, fund } = await openEtfMarket("single_stock");
  const end = dayEnds(m);
  await m.give(z1, fund, "1000");
  await m.payIn("SZC-B", "2000");
  await m.exchangeTrade(fund, z1, z2, "1000");
  await m.freeze(z1, fund, "200");
  await end("09-29");
  expect((await end("09-30")).a).toMatchObject([
    { JGYWLB: "JY00", JGJSSL: -800, JGJSBZ: "N" },
    { JGYWLB: "MKZK", JGSFJE: -200 },
    { JGYWLB: "ZJTF", JGSFJE: -0.2 },
  ]);
  await m.at("10-09 10:00");
  const [{ id }] = await m.rows("operator", "operator.risk.defaults");
  if (buyer === "itself") await m.exchangeTrade(fund, z2, z1, "200", "1.1");
  else await m.operator("risk.buyIn", { id, account: z2, price: "1.1" });
  await end("10-09");
  // What will join the net is known to the exposure list and to Today alike.
  const [{ netPayable }] = await m.rows("a", "broker.risk.exposure");
  const { cash } = await m.call("a", "broker.today");
  expect(cash.find(({ account }) => account === "SZC-A").days).toMatchObject([{ date: "2026-10-12", pay: netPayable }]);
  for (const day of ["10-12", "10-13"]) await end(day);
});

test("a cross-market fee is reported on the day of its debit, and only for what was registered", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  const end = dayEnds(m);
  await m.openInKind(fund);
  await m.give(z1, "000001", "8000");
  await m.give(a1, "600000", "4000");
  await m.payIn("SZC-A", "10");
  await m.payIn("SHA-A", "10");
  const basket = [component("000001", "4000"), component("600000", "2000", "0", { market: "101" })];
  await m.pcf(fund, basket, { tradeDate: "2026-10-09" });
  await m.at("10-09 10:00");
  const create = () => m.etfOrder("creation", fund, "1000", { method: "in_kind", shanghaiAccount: a1 });
  const rows = [await create(), await create()].map((orderNo) => ({ orderNo, result: "confirm" }));
  await end("10-09");
  await m.at("10-12 09:00");
  await m.manager("etfConfirmations.submit", { rows });
  await m.freeze(z1, "000001", "1");
  await m.at("10-12 17:30");
  const results = await m.dbf("a", "broker.dayFiles.SJSJG");
  expect(totals(results.map((row) => [row.JGZQDM2 || row.JGZQDM, row.JGJSSL]))).toEqual({
    [fund]: "1000.00",
    "000001": "-4000.00",
    600000: "-4000.00",
  });
  expect([results.filter((row) => row.JGYWLB === "SGFY"), await m.dbf("a", "broker.dayFiles.SJSMX2")]).toMatchObject([
    [],
    [{ MXYWLB: "SGFY", MXSFJE: -1, MXJSRQ: "20261013" }],
  ]);
  expect(await m.rows("a", "broker.risk.exposure")).toMatchObject([{ netPayable: "1.00" }]);
  expect((await dayEnds(m)("10-13")).a).toMatchObject([{ JGYWLB: "SGFY", JGSFJE: -1, JGJSBZ: "Y" }]);
  expect(await m.holding(FUND_SZ, "000001")).toBe("4000");
});

test("each side's fee for a non-trade transfer is reported on the day of its debit, across a holiday", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.give(z1, fund, "10");
  for (const reserve of ["SZC-A", "SZC-B"]) await m.payIn(reserve, "100");
  await m.at("09-30 10:00");
  const transfer = { cause: "divorce", account: z1, security: fund, quantity: "4", targetAccount: z2 };
  await m.approvedWith("a", "custody.non_trade_transfer", transfer, ["evidence"]);
  const end = dayEnds(m);
  expect(await end("09-30")).toEqual({ a: [], b: [] });
  expect(await end("10-08")).toMatchObject({
    a: [{ JGYWLB: "FJFY", JGZQZH: z1, JGZQDM: fund, JGSFJE: -100 }],
    b: [{ JGYWLB: "FJFY", JGZQZH: z2, JGZQDM: fund, JGSFJE: -100 }],
  });
});
