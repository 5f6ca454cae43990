import { expect, test } from "vitest";
import { a1, fa, SH, SZ, z1, z2 } from "@/test/base-market";
import { openMarket } from "@/test/market";

test("what is booked while the clock rests at the day's end goes in the next day's files", async () => {
  const m = await openMarket();
  await m.give(a1, "600000", "100");
  await m.at("09-29 17:00");
  const sent = await m.dbf("a", "broker.dayFiles.zqye", "2026-09-29");

  await m.give(a1, "600000", "50", "2025-02-10");
  await m.freeze(a1, "600000", "10");
  await m.at("09-29 17:00");
  expect(await m.dbf("a", "broker.dayFiles.zqye", "2026-09-29")).toEqual(sent);

  await m.at("09-30 17:00");
  const movements = await m.dbf("a", "broker.dayFiles.zqbd", "2026-09-30");
  expect(movements.map(({ BDSL, SL }) => [BDSL, SL])).toEqual([
    ["50", "150"],
    ["0", "10"],
  ]);
});

test("a file keeps the settlement date that it was sent with when that day is closed afterwards", async () => {
  const m = await openMarket();
  await m.give(z1, SZ, "100");
  await m.payIn("SZC-B", "200");
  await m.exchangeTrade(SZ, z1, z2, "100");
  await m.at("09-29 17:00");
  const sent = await m.dbf("a", "broker.dayFiles.SJSMX1", "2026-09-29");
  expect(sent).toMatchObject([{ MXJSRQ: "20260930" }]);

  await m.operator("calendar.setClosure", { date: "2026-09-30", closed: true });
  expect(await m.dbf("a", "broker.dayFiles.SJSMX1", "2026-09-29")).toEqual(sent);
});

test("movements add up to the holding when a transfer brings lots with parts of a share", async () => {
  const m = await openMarket();
  await m.link(a1, fa);
  await m.give(fa, SH, "0.25");
  await m.give(fa, SH, "99.75", "2025-02-10");
  await m.transfer("a", "distributor", { kind: "to_on_exchange", fund: SH, account: fa, shares: "100" });
  await m.at("09-30 17:00");
  const movements = await m.dbf("a", "broker.dayFiles.zqbd", "2026-09-30");
  expect(movements.map(({ BDSL }) => BDSL)).toEqual(["0", "100"]);
});
