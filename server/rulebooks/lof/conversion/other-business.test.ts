import { describe, expect, test } from "vitest";
import { a1, b1, fa, fd, SH } from "@/test/base-market";
import { effectOf } from "@/test/effects";
import { recordsOf } from "@/test/fund-files";
import { codeOf, openMarket, outcomeOf, trade } from "@/test/market";

// Trades, court orders and dividends beside a conversion. Its base day is Friday 10-09, and it is processed on Monday 10-12.

async function converting(ratio, holdings) {
  const m = await openMarket();
  for (const [account, shares] of Object.entries(holdings)) await m.give(account, SH, shares);
  await m.scheduleConversion(SH, "2026-10-09");
  const rules = [{ security: SH, method: "scale", ratio }];
  await m.approvedWith("m", "lof.conversion_rules", { fund: SH, rules }, ["changeForm"]);
  return m;
}

const statusOf = async (m) => (await m.rows("m", "manager.conversions.list"))[0].status;
const sendDue = (m) => m.manager("conversions.sendAdjustments", { fund: SH });

const blockTrade = (tradeDate, cycle) =>
  trade(`T-${cycle}`, { tradeDate, cycle, security: SH, quantity: "1000", price: "1" });

const initialTrade = (tradeDate, dueDate) => ({
  type: "initial",
  tradeDate,
  tradeNo: "1",
  contractNo: "c1",
  amount: "500",
  account: a1,
  security: SH,
  quantity: "1000",
  dueDate,
});

async function doubtsOf(m, login, path, input) {
  const { doubts } = await effectOf(m, login, path, input);
  return doubts.map(({ code }) => code);
}

describe("trades", () => {
  test("one that would make the conversion wait is doubted, and one that ends in time is not", async () => {
    const m = await converting("0.5", { [a1]: "1000" });
    await m.openDedicatedAccount();
    await m.at("10-08 15:30");
    const ofBlock = (cycle) => doubtsOf(m, "operator", "operator.blockTrades.enter", blockTrade("2026-10-08", cycle));
    const ofContract = (dueDate) =>
      doubtsOf(m, "operator", "operator.repurchase.enter", initialTrade("2026-10-08", dueDate));
    expect([
      await ofBlock(2),
      await ofBlock(3),
      await ofContract("2026-10-09"),
      await ofContract("2026-10-12"),
    ]).toEqual([[], ["UNFINISHED_BUSINESS"], [], ["UNFINISHED_BUSINESS"]]);
  });

  test("one that arrives after the conversion is refused if it was made in old shares", async () => {
    const m = await converting("2", { [a1]: "1000" });
    await m.openDedicatedAccount();
    await m.at("10-13 09:00");
    const enterBoth = async (tradeDate) => [
      await outcomeOf(m.operator("blockTrades.enter", blockTrade(tradeDate, 3))),
      await outcomeOf(m.operator("repurchase.enter", initialTrade(tradeDate, "2026-11-20"))),
    ];
    expect(await enterBoth("2026-10-12")).toEqual(["CONVERSION_UNDER_WAY", "CONVERSION_UNDER_WAY"]);
    expect(await enterBoth("2026-10-13")).toEqual(["accepted", "accepted"]);
  });

  test("no conversion is scheduled under a contract, even one whose shares have yet to move", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "1000");
    await m.openDedicatedAccount();
    await m.operator("repurchase.enter", initialTrade("2026-09-29", "2026-11-20"));
    expect(await codeOf(m.scheduleConversion(SH, "2026-10-23"))).toBe("BUSINESS_PENDING");
  });

  test("an exchange trade of the processing day is delivered first, and holds nothing up", async () => {
    const m = await converting("0.5", { [a1]: "1000" });
    await m.payIn("SHA-B", "1000");
    await m.at("10-12 15:30");
    await m.exchangeTrade(SH, a1, b1, "400");
    await m.at("10-12 18:00");
    expect([await statusOf(m), await m.holding(a1, SH), await m.holding(b1, SH)]).toEqual(["processed", "300", "200"]);
  });

  test("it waits for a sale that is not delivered", async () => {
    const m = await converting("0.5", { [a1]: "1000" });
    await m.payIn("SHA-B", "1000");
    await m.at("10-12 15:30");
    await m.exchangeTrade(SH, a1, b1, "400");
    const holdNo = await m.freeze(a1, SH, "1000");
    await m.at("10-13 10:00");
    expect(await statusOf(m)).toBe("ready");
    await m.operator("holdings.unfreeze", { holdNo });
    await m.at("10-14 18:00");
    expect([await statusOf(m), await m.holding(a1, SH), await m.holding(b1, SH)]).toEqual(["processed", "300", "200"]);
  });
});

describe("a holding that is out of step with its fund", () => {
  test.each([
    ["not adjusted after the rest", "0.5", "10-13 10:00", false, "500"],
    ["adjusted before the rest", "2", "10-09 10:00", true, "2000"],
  ])("a court's seizure from one that is %s waits until they agree", async (_, ratio, moment, isAdjusted, shares) => {
    const m = await converting(ratio, { [fa]: "1000" });
    await m.at(moment);
    if (isAdjusted) await sendDue(m);
    const holdNo = await m.freeze(fa, SH, await m.holding(fa, SH));
    const seize = () => m.operator("holdings.seize", { holdNo, targetAccount: fd });
    expect(await outcomeOf(seize())).toBe("CONVERSION_UNDER_WAY");
    await m.at("10-13 11:00");
    if (!isAdjusted) await sendDue(m);
    await seize();
    expect([await m.holding(fa, SH), await m.holding(fd, SH)]).toEqual(["0", shares]);
  });

  test("after the confirmation its first adjustment is its last, so one that falls short is doubted", async () => {
    const m = await converting("0.5", { [fa]: "1000" });
    await m.at("10-13 10:00");
    const ofDecrease = (shares) =>
      doubtsOf(m, "m", "manager.adjustments.enter", { fund: SH, account: fa, direction: "decrease", shares });
    expect(await ofDecrease("100")).toEqual([]);
    await m.manager("conversions.confirm", { fund: SH });
    expect([await ofDecrease("100"), await ofDecrease("500")]).toEqual([["UNFINISHED_BUSINESS"], []]);
  });
});

test("it waits for a reinvested dividend, and a decrease can name that dividend's TASerialNO", async () => {
  const m = await converting("0.5", { [fd]: "1000" });
  await m.payIn(`FUND-${SH}`, "100");
  await m.call("d", "distributor.dividendMethods.enter", { fund: SH, account: fd, method: "reinvest" });
  const recordDate = "2026-10-09";
  await m.manager("dividends.announce", { fund: SH, recordDate, perShare: "0.1", paymentDate: "2026-10-14" });
  await m.at("10-09 18:00");
  await m.manager("dividends.fund", { fund: SH, recordDate, reinvestmentNav: "1" });
  await m.at("10-12 18:00");
  expect(await statusOf(m)).toBe("ready");

  await m.at("10-14 18:00");
  const [{ TASerialNO }] = await recordsOf(m, "2026-10-14", "06");
  const decrease = { fund: SH, account: fd, direction: "decrease", shares: "50", confirmationNo: TASerialNO };
  await m.manager("adjustments.enter", decrease);
  await sendDue(m);
  expect(await m.lots(fd, SH)).toEqual([
    ["2025-01-06", "500"],
    ["2026-10-14", "50"],
  ]);
});
