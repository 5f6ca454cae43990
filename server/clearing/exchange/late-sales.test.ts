import { expect, test } from "vitest";
import { a1, b1, SH, SZ, z1, z2 } from "@/test/base-market";
import { openMarket } from "@/test/market";

/** The seller sells 100 and 50 and buys back 30, and a court then freezes some of the 120 that it owes. */
async function shortSeller(fund, seller, buyer) {
  const m = await openMarket();
  await m.give(seller, fund, "150");
  await m.give(buyer, fund, "30");
  for (const reserve of ["SHA-B", "SZC-B"]) await m.payIn(reserve, "200");
  await m.exchangeTrade(fund, seller, buyer, "100");
  await m.exchangeTrade(fund, seller, buyer, "50");
  await m.exchangeTrade(fund, buyer, seller, "30");
  return { m, holdNo: await m.freeze(seller, fund, "31") };
}

const cells = (records, ...columns) => records.map((record) => columns.map((column) => record[column] ?? null));

test("jsmx tells of a late sale on its day and again when it is delivered, and neither file changes", async () => {
  const { m, holdNo } = await shortSeller(SH, a1, b1);
  const jsmx = (date, login = "a") => m.dbf(login, "broker.dayFiles.jsmx", `2026-${date}`);
  await m.at("09-29 17:00");
  const sent = await jsmx("09-29");
  expect(cells(sent, "CJBH", "SL", "JGDM")).toEqual([
    ["X1", "-30", "0399"],
    ["X2", "0", "0399"],
    ["X3", "30", "0000"],
  ]);
  await m.operator("calendar.setClosure", { date: "2026-09-30" });
  await m.at("10-09 10:00");
  await m.operator("holdings.unfreeze", { holdNo });
  await m.at("10-12 17:00");
  expect(cells(await jsmx("10-09"), "JLLX", "CJBH", "JYRQ", "SL", "JGDM")).toEqual([
    ["003", "X1", "20260929", "-70", "0000"],
    ["003", "X2", "20260929", "-50", "0000"],
  ]);
  expect([await jsmx("09-29"), await jsmx("10-08"), await jsmx("10-12"), await jsmx("10-09", "b")]).toEqual([
    sent,
    [],
    [],
    [],
  ]);
});

test("SJSJG gives what had moved by its day, and the rest in a later file with no cash", async () => {
  const { m, holdNo } = await shortSeller(SZ, z1, z2);
  const results = (date) => m.dbf("a", "broker.dayFiles.SJSJG", `2026-${date}`);
  await m.at("09-30 17:00");
  const sent = await results("09-30");
  expect(cells(sent, "JGQSSL", "JGJSSL", "JGJSBZ")).toEqual([
    [-100, -30, "N"],
    [-50, 0, "N"],
    [30, 30, "Y"],
  ]);
  await m.operator("holdings.unfreeze", { holdNo });
  await m.at("10-08 17:00");
  const later = await results("10-08");
  expect(cells(later, "JGJSSL", "JGJSBZ")).toEqual([
    [-70, "Y"],
    [-50, "Y"],
  ]);
  expect([later.some(({ JGSFJE }) => JGSFJE), await results("09-30")]).toEqual([false, sent]);
});

test("a sale that is delivered before its results are sent is reported once", async () => {
  const { m, holdNo } = await shortSeller(SZ, z1, z2);
  await m.at("09-30 10:00");
  await m.operator("holdings.unfreeze", { holdNo });
  await m.at("09-30 17:00");
  expect(cells(await m.dbf("a", "broker.dayFiles.SJSJG"), "JGJSSL", "JGJSBZ")).toEqual([
    [-100, "Y"],
    [-50, "Y"],
    [30, "Y"],
  ]);
});

test("a trade is offered for removal until it is netted", async () => {
  const { m } = await shortSeller(SH, a1, b1);
  const mayChange = async () => (await m.rows("operator", "operator.trading.list"))[0].mayChange;
  expect(await mayChange()).toBe("true");
  await m.at("09-29 17:00");
  expect(await mayChange()).toBe("false");
});
