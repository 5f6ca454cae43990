import { expect, test } from "vitest";
import { z1, z2 } from "@/test/base-market";
import { component, FUND_SZ, openEtfMarket } from "@/test/etf-market";
import { outcomeOf } from "@/test/market";

async function held() {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.give(z1, fund, "5000");
  await m.give(z2, fund, "3001");
  return { m, fund };
}

test("standardisation is filed between the base day's end and 09:30, once, and gives whole shares", async () => {
  const { m, fund } = await held();
  const file = (baseDay = "2026-09-29") =>
    outcomeOf(m.approvedWith("m", "etf.standardisation", { fund, baseDay, ratio: "1.07384395" }, ["announcement"]));
  const outcomes = [await file()];
  await m.at("09-30 09:29");
  outcomes.push(await file("2026-09-28"), await file(), await file());
  await m.at("09-30 09:30");
  expect([...outcomes, await file()]).toEqual(["TOO_EARLY", "TOO_LATE", "accepted", "REGISTER_CHANGED", "TOO_LATE"]);
  // 5,369.22 and 3,222.61, of 8,591.83 in all.
  expect([
    await m.holding(z1, fund),
    await m.holding(z2, fund),
    (await m.rows("m", "manager.certificates.list")).length,
  ]).toEqual(["5369", "3222", 1]);
});

test.each([
  ["10-13 10:59", "2026-10-13", "2026-10-14"],
  ["10-13 11:00", "2026-10-14", "2026-10-15"],
])("a dividend funded at %s is cleared on %s and paid on %s", async (moment, cleared, paid) => {
  const { m, fund } = await held();
  const file = (recordDate, perTenShares = "0.123456") =>
    outcomeOf(m.approvedWith("m", "etf.dividend", { fund, recordDate, perTenShares }, ["announcement"]));
  expect([await file("2026-10-08"), await file("2026-10-09", "0.1234567"), await file("2026-10-09")]).toEqual([
    "TOO_LATE",
    "INVALID_INPUT",
    "accepted",
  ]);
  await m.at(moment);
  const [{ id, ...notice }] = await m.rows("m", "manager.etfs.dividends");
  expect(notice).toMatchObject({ cashAmount: "98.78", dividendFee: "0.10", amount: "98.88", status: "notified" });
  const pay = (amount) => outcomeOf(m.operator("etfs.fundDividend", { id, amount }));
  const early = [await pay("98.88"), await outcomeOf(m.operator("corporateActions.fund", { id }))];
  await m.manager("etfs.confirmNotice", { id });
  expect([...early, await pay("98.78"), await pay("98.88"), await pay("98.88")]).toEqual([
    "STEP_MISSING",
    "WRONG_PRODUCT",
    "DOES_NOT_MATCH",
    "accepted",
    "NOT_FOUND",
  ]);
  await m.at(`${cleared} 18:00`);
  expect([await m.cash("SZC-A"), await m.dbf("a", "broker.dayFiles.SJSMX2")]).toMatchObject([
    "0.00",
    [{ MXYWLB: "QPPX", MXSFJE: 61.73 }],
  ]);
  await m.at(`${paid} 09:00`);
  expect([
    await m.cash("SZC-A"),
    await m.cash("SZC-B"),
    await m.depository("FEES"),
    (await m.rows("m", "manager.etfs.bills"))[0].dividendFee,
  ]).toEqual(["61.73", "37.05", "0.10", "0.10"]);
});

test("a basket that is redeemed, sold, bought again and created with on one day settles", async () => {
  const { m, fund } = await held();
  await m.admitToNetting();
  await m.give(FUND_SZ, "000001", "100");
  await m.pcf(fund, [component("000001", "100")]);
  await m.etfOrder("redemption", fund);
  await m.exchangeTrade("000001", z1, z2, "100");
  await m.give(z2, "000001", "100");
  await m.exchangeTrade("000001", z2, z1, "100");
  await m.etfOrder("creation", fund);
  for (const reserve of ["SZC-A", "SZC-B"]) await m.payIn(reserve, "10");
  await m.at("09-30 18:00");
  expect([
    await m.openExceptions(),
    await m.holding(z1, fund),
    await m.holding(z1, "000001"),
    await m.holding(FUND_SZ, "000001"),
  ]).toEqual([[], "5000", "0", "100"]);
});

test("what an ETF's own holdings earn goes to its own reserve", async () => {
  const { m, fund } = await held();
  await m.give(FUND_SZ, "000001", "100");
  const { id } = await m.announce("cash_dividend", "09-29", "0.5", { market: "SZ", security: "000001" });
  await m.at("09-29 18:00");
  await m.operator("corporateActions.fund", { id });
  await m.at("09-30 10:00");
  expect([await m.cash(`B001${fund}`), await m.cash("SZC-C")]).toEqual(["50.00", "0.00"]);
});

test("a holder that earns less than a fen is in no clearing file", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.give(z1, fund, "5000");
  await m.give(z2, fund, "1");
  await m.approvedWith("m", "etf.dividend", { fund, recordDate: "2026-10-09", perTenShares: "0.01" }, ["announcement"]);
  await m.at("10-12 10:00");
  const [{ id, amount }] = await m.rows("m", "manager.etfs.dividends");
  await m.manager("etfs.confirmNotice", { id });
  await m.operator("etfs.fundDividend", { id, amount });
  await m.at("10-13 18:00");
  expect([await m.dbf("a", "broker.dayFiles.SJSMX2"), await m.dbf("b", "broker.dayFiles.SJSMX2")]).toMatchObject([
    [{ MXSFJE: 5 }],
    [],
  ]);
});
