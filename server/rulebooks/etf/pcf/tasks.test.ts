import { expect, test } from "vitest";
import { openEtfMarket } from "@/test/etf-market";
import { codeOf } from "@/test/market";

test("Today asks for a PCF only while it would be taken, and by the time that holds on its day", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  await m.openInKind(fund);
  const askedAt = async (moment) => {
    await m.at(moment);
    const { tasks } = await m.call("m", "manager.today");
    return tasks.filter(({ message }) => message.en.includes("PCF")).map(({ deadline }) => deadline.slice(5, 16));
  };
  // It deals in kind from Friday 10-09.
  expect(await askedAt("10-08 10:00")).toEqual(["10-08 08:30"]);
  expect(await askedAt("10-09 07:29")).toEqual(["10-09 07:30"]);
  expect([await askedAt("10-09 07:30"), await codeOf(m.pcf(fund))]).toEqual([[], "TOO_LATE"]);
  expect(await askedAt("10-09 15:00")).toEqual(["10-12 07:30"]);
});

test("a PCF offers to be edited until its first order", async () => {
  const { m, fund } = await openEtfMarket("cross_border");
  await m.pcf(fund);
  const mayChange = async () => (await m.manager("etfs.pcf", { fund, tradeDate: "2026-09-29" })).mayChange;
  expect(await mayChange()).toBe(true);
  await m.etfOrder("creation", fund);
  expect(await mayChange()).toBe(false);
});
