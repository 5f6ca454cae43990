import { expect, test } from "vitest";
import { CASH, ESCROW_ACCOUNT } from "@/server/engine/instruction";
import { z1 } from "@/test/base-market";
import { doubtsOf, effectOf } from "@/test/effects";
import { codeOf } from "@/test/market";
import { close, confirmDay, FUND, onOffer, resultOf, subscribe } from "@/test/offering-lof";

/** On L+1. Two holders have each paid 101,000 on 10-09, for 100,000 shares on the Shenzhen exchange. */
async function collected() {
  const m = await onOffer({ market: "SZ", custodian: "C" });
  const other = "0100000007";
  await m.operator("accounts.submit", {
    rows: [{ account: other, holderName: "客户7", idNumber: "DEMO-7", keeper: "A" }],
  });
  await m.payIn("SZC-A", "202000");
  const orderNo = await subscribe(m, z1, "100000");
  await subscribe(m, other, "100000");
  await m.at("10-09 10:00");
  await confirmDay(m, "10-08");
  await m.at("10-12 10:00");
  return { m, orderNo };
}

const escrowOf = async (m) =>
  (await m.sql(`select balance from balances where account_id = ${ESCROW_ACCOUNT} and asset_id = ${CASH}`))[0].balance;

const cashOf = async (m) => [await m.cash("SZC-A"), await m.cash("SZC-C"), await escrowOf(m)];

test("§4.3.2 the cash goes over on L+3, where its interest ends, and a later cut is taken back", async () => {
  const { m, orderNo } = await collected();
  const proRata = { fund: FUND, method: "whole_period", cap: "100000" };
  expect(await codeOf(m.manager("offerings.proRata", proRata))).toBe("METHOD_NOT_OFFERED");
  await close(m, "10-16");
  await m.at("10-13 18:00");
  expect([await cashOf(m), await m.brokenChecks()]).toEqual([["0.00", "0.00", "202000.00"], []]);
  await m.at("10-14 18:00");
  expect([await cashOf(m), await m.holding(z1, FUND), await m.brokenChecks()]).toEqual([
    ["0.00", "202000.00", "0.00"],
    "0",
    [],
  ]);

  const cut = { orderNo, result: "partial", confirmed: "60000" };
  expect(doubtsOf(await effectOf(m, "m", "manager.offerings.enter", cut))).toEqual([
    ["INCONSISTENT", "60000", "100000"],
  ]);
  await m.manager("offerings.enter", cut);
  await m.at("10-15 18:00");
  expect([await cashOf(m), await m.brokenChecks()]).toEqual([["0.00", "161600.00", "40400.00"], []]);
  await m.at("10-16 18:00");
  // 60,600 for the five days from 10-09 to L+3 earns 30.30.
  expect([await cashOf(m), await m.holding(z1, FUND)]).toEqual([["40400.00", "161600.00", "0.00"], "60030"]);
});

test("an offering that fails after its cash went over waits until the custodian can give it back", async () => {
  const { m } = await collected();
  await close(m, "10-15");
  await m.at("10-15 10:00");
  await m.operator("cash.payOut", { account: "SZC-C", amount: "1" });
  await close(m, "10-15", "failed");
  await m.at("10-16 10:00");
  expect([await cashOf(m), await m.openExceptions()]).toEqual([["0.00", "201999.00", "0.00"], ["FUND_CASH_OVERDUE"]]);
  await m.payIn("SZC-C", "1");
  await m.at("10-16 18:00");
  expect([await cashOf(m), await m.openExceptions()]).toEqual([["202101.00", "0.00", "0.00"], []]);
});

test("§4.3.4 each day earns the official rate in force, and a day with none earns the filed one", async () => {
  const { m, orderNo } = await collected();
  await m.operator("depositRates.set", { effectiveFrom: "2026-10-12", rate: "0.0072" });
  await m.operator("depositRates.set", { effectiveFrom: "2026-10-13", rate: "0.0036" });
  await close(m, "10-14");
  await m.at("10-14 18:00");
  // 101,000 earns 30.30 in three days at 3.6%, then 2.02 and 1.01.
  expect(await resultOf(m, orderNo)).toMatchObject({ interest: "33.33", shares: "100033" });
  await m.skipTo("2026-12-18");
  await m.at("12-21 18:00");
  expect(await m.cash("SZC-C")).toBe("202066.66");
});

test("the custodian cannot close the reserve that an offering's cash is to go to", async () => {
  const { m } = await collected();
  const closing = m.approved("c", "custody.close_account", { account: "SZC-C", reason: "停办" });
  expect(await codeOf(closing)).toBe("BUSINESS_PENDING");
});
