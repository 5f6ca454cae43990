import { expect, test } from "vitest";
import { a1 } from "@/test/base-market";
import { openMarket, trade } from "@/test/market";

const jsmx = (m, day) => m.dbf("a", "broker.dayFiles.jsmx", `2026-${day}`);
const summary = async (m, day) =>
  (await jsmx(m, day)).map(({ CJBH, JLLX, QSRQ, JSRQ }) => [CJBH, JLLX, QSRQ, JSRQ].join(" "));

test.each([
  ["09-29 17:00", "09-30", "1 002 20260929 20261009"],
  ["09-30 10:00", "09-30", "1 002 20260930 20261009"],
  ["10-03 10:00", "10-08", "1 002 20261003 20261009"],
])("a trade of 09-29 entered at %s is notified in the file of %s alone", async (moment, day, record) => {
  const m = await openMarket();
  await m.at(moment);
  await m.operator("blockTrades.enter", trade("1", { cycle: 3 }));
  await m.at("10-08 17:00");
  for (const fileDay of ["09-29", "09-30", "10-08"])
    expect(await summary(m, fileDay)).toEqual(fileDay === day ? [record] : []);
});

test("changes of calendar and a declaration leave each notice as it was sent", async () => {
  const m = await openMarket();
  await m.operator("blockTrades.submit", { rows: [trade("1", { cycle: 2 }), trade("2", { cycle: 3 })] });
  await m.at("09-30 10:00");
  const sent = await jsmx(m, "09-29");
  await m.operator("blockTrades.enter", trade("3", { cycle: 2 }));
  await m.operator("calendar.setClosure", { date: "2026-10-08", closed: true });
  await m.at("09-30 18:00");
  await m.operator("calendar.setClosure", { date: "2026-10-09", closed: true });
  await m.at("10-12 10:00");
  const declaration = { tradeNo: "1", account: a1, security: "600000", quantity: "100000" };
  await m.call("a", "broker.blockTrades.declareNonSettlement", declaration);
  await m.at("10-12 17:00");
  expect(await jsmx(m, "09-29")).toEqual(sent);
  expect([await summary(m, "09-30"), await summary(m, "10-12")]).toEqual([
    ["3 002 20260930 20261009"],
    ["1 003 20260929 20261012", "3 003 20260930 20261012"],
  ]);
  expect(await m.inbox("b")).toContain("moved the settlement date of 3 block-trade notices");
});
