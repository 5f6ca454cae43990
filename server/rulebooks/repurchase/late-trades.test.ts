import { expect, test } from "vitest";
import { a1 } from "@/test/base-market";
import { codeOf, openMarket } from "@/test/market";

async function brokerInBusiness() {
  const m = await openMarket();
  await m.openDedicatedAccount();
  await m.give(a1, "600000", "2000");
  await m.payIn("SHNP-A", "100000");
  await m.payIn("SHNG-A", "100000");
  return m;
}

const jsmx = (m, day) => m.dbf("a", "broker.dayFiles.jsmx", `2026-${day}`);
const summary = async (m, day) =>
  (await jsmx(m, day))
    .filter(({ MMBZ }) => MMBZ === "B")
    .map(({ YWLX, JLLX, JYRQ, QSRQ, JSRQ }) => [YWLX, JLLX, JYRQ, QSRQ, JSRQ].join(" "));

test("a late trade of either kind is cleared at once, settles on T+1 and is notified in the next file", async () => {
  const m = await brokerInBusiness();
  await m.at("09-29 17:00");
  await m.repurchaseTrade("initial", "K1", "6000");
  expect(await codeOf(m.repurchaseTrade("initial", "K2", "6000", { tradeNo: "iK1" }))).toBe("DUPLICATE");
  await m.at("10-03 10:00");
  await m.repurchaseTrade("repurchase", "K1", "6010", { tradeDate: "2026-09-30" });
  await m.at("10-08 17:00");
  expect([await summary(m, "09-29"), await summary(m, "09-30"), await summary(m, "10-08")]).toEqual([
    [],
    ["625 002 20260929 20260929 20260930", "625 003 20260929 20260929 20260930"],
    ["626 002 20260930 20261003 20261008", "626 003 20260930 20261003 20261008"],
  ]);
  expect(await m.holding(a1, "600000")).toBe("2000");
});

test("a trade is refused once its settlement time has come, and so is one of a closed or future day", async () => {
  const m = await brokerInBusiness();
  const dated = (contractNo, day) => m.repurchaseTrade("initial", contractNo, "6000", { tradeDate: `2026-${day}` });
  await m.at("09-30 15:59");
  await dated("K1", "09-29");
  await m.at("09-30 16:00");
  expect(await m.holding(a1, "600000")).toBe("1000");
  expect([
    await codeOf(dated("K2", "09-29")),
    await codeOf(dated("K2", "09-27")),
    await codeOf(dated("K2", "10-08")),
  ]).toEqual(["TOO_LATE", "NOT_A_TRADING_DAY", "WRONG_DATE"]);
});

test("a change of calendar moves the trade, and leaves its notice as it was sent", async () => {
  const m = await brokerInBusiness();
  await m.repurchaseTrade("initial", "K1", "6000");
  await m.at("09-29 18:00");
  const sent = await jsmx(m, "09-29");
  await m.operator("calendar.setClosure", { date: "2026-09-30", closed: true });
  await m.at("10-08 17:00");
  expect(await jsmx(m, "09-29")).toEqual(sent);
  expect(await summary(m, "10-08")).toEqual(["625 003 20260929 20260929 20261008"]);
  expect(await m.inbox("a")).toContain("settle on 2026-10-08");
});
