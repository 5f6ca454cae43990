import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { a1, a2, b1, fa, SH, SZ, z1 } from "@/test/base-market";
import { openMarket, trade } from "@/test/market";

const codes = (records) => records.map(({ JLLX, YWLX, ZQZH, SL, SJSF, JGDM }) => [JLLX, YWLX, ZQZH, SL, SJSF, JGDM]);

test("jsmx carries block trades, repurchase and LOF with their codes, and each firm gets only its own", async () => {
  const m = await openMarket();
  const dedicated = await m.openDedicatedAccount();
  await m.give(a1, "600000", "3000");
  await m.give(a1, SH, "500");
  await m.payIn("SHNP-A", "9000");
  await m.payIn("SHNG-B", "10001");
  await m.payIn("SHA-B", "1000");
  await m.link(a1, fa);
  await m.operator("blockTrades.submit", {
    rows: [trade("1", { quantity: "1000" }), trade("a-trade-number-too-long-for-CJBH", { quantity: "1000" })],
  });
  await m.repurchaseTrade("initial", "K1", "6000");
  await m.exchangeTrade(SH, a1, b1, "100");
  await m.order("a", "broker", { fund: SH, account: a2, amount: "1012" });
  await m.transfer("a", "broker", { kind: "to_off_exchange", fund: SH, account: a1, shares: "50", targetKeeper: "A" });
  expect(await m.dbf("a", "broker.dayFiles.jsmx", "2026-09-29")).toBe("NOT_READY");
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  await m.at("09-30 17:00");

  expect(codes(await m.dbf("b", "broker.dayFiles.jsmx", "2026-09-29"))).toEqual([
    ["001", "034", b1, "100", "-100.00", "0000"],
    ["002", "621", b1, "1000", "-10000.63", undefined],
    ["002", "621", b1, "1000", "-10000.63", undefined],
  ]);
  expect(codes(await m.dbf("b", "broker.dayFiles.jsmx"))).toEqual([
    ["003", "621", b1, "1000", "-10000.63", "0000"],
    ["003", "621", b1, "0", "0.00", "0499"],
  ]);
  const results = await m.dbf("a", "broker.dayFiles.jsmx");
  expect(codes(results)).toEqual([
    ["003", "625", a1, "-1000", "5996.62", "0000"],
    ["003", "625", dedicated, "1000", "-6000.38", "0000"],
    ["003", "621", a1, "-1000", "9994.37", "0000"],
    ["003", "621", a1, "0", "0.00", "0098"],
    ["003", "642", a2, "1000", "-1012.00", "0000"],
    ["003", "644", a1, "-50", undefined, "0000"],
  ]);
  expect(results.slice(2, 4)).toMatchObject([
    {
      CJBH: "1",
      JG1: "10.000000000",
      QSJE: "10000.00",
      YHS: "-5.00",
      GHF: "-0.10",
      JSF: "-0.24",
      ZGF: "-0.20",
      QTJE1: "-0.09",
      JSRQ: "20260930",
    },
    { FJSM: "a-trade-number-too-long-for-CJBH" },
  ]);
  const page = (await m.rows("a", "broker.dayFiles.jsmx")).map(({ date: _date, ...row }) =>
    Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)),
  );
  expect(page).toEqual(results);
});

test("zqye stands as of its day, and zqbd explains the change from the day before", async () => {
  const m = await openMarket();
  await m.give(a1, "600000", "1000");
  await m.give(z1, SZ, "5");
  await m.payIn("SHA-B", "1000");
  await m.at("09-30 10:00");
  await m.exchangeTrade("600000", a1, b1, "300");
  await m.freeze(a1, "600000", "40");
  await m.at("10-08 18:00");
  expect([
    await m.dbf("a", "broker.dayFiles.zqye", "2026-09-29"),
    await m.dbf("a", "broker.dayFiles.zqye", "2026-09-30"),
  ]).toMatchObject([
    [{ ZQZH: a1, XWH: "10001", ZQDM: "600000", ZQLB: "PT", YE1: "1000", YE2: "0", JZRQ: "20260929" }],
    [{ YE1: "700", YE2: "40" }],
  ]);
  expect(await m.dbf("a", "broker.dayFiles.zqbd", "2026-09-30")).toMatchObject([
    { BDLX: "00A", BDSL: "-300", SL: "700" },
    { BDLX: "00C", BDSL: "0", SL: "40" },
  ]);
  const zip = await m.download("q", "investor.dayFiles.all", { input: JSON.stringify({ date: "2026-09-30" }) });
  const files = Object.entries(unzipSync(new Uint8Array(await zip.arrayBuffer())));
  expect(files.map(([name, bytes]) => [name.slice(0, 4), Buffer.from(bytes).readUInt16LE(10)])).toEqual([
    ["jsmx", 513],
    ["zqye", 93],
    ["zqbd", 124],
  ]);
});

test("a change of designation leaves past files as they were, and margin collateral stays in zqye", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "100");
  await m.give(a2, SH, "70");
  await m.freeze(a1, SH, "40");
  await m.transfer("a", "broker", { kind: "to_collateral", fund: SH, account: a2, shares: "70" });
  await m.at("09-30 10:00");
  await m.call("a", "broker.accounts.revoke", { account: a1 });
  await m.call("b", "broker.accounts.designate", { account: a1, holderName: "客户1", idNumber: "DEMO-1" });
  await m.at("09-30 17:00");
  expect([
    await m.dbf("a", "broker.dayFiles.zqye", "2026-09-29"),
    await m.dbf("b", "broker.dayFiles.zqbd", "2026-09-29"),
    await m.dbf("b", "broker.dayFiles.zqye"),
  ]).toMatchObject([
    [
      { ZQZH: a1, YE2: "40" },
      { ZQZH: a2, YE1: "70", BY: "COLLATERAL" },
    ],
    [],
    [{ YE1: "100", YE2: "40" }],
  ]);
});
