import { expect, test } from "vitest";
import { z1, z2 } from "@/test/base-market";
import { openEtfMarket } from "@/test/etf-market";

async function registerOf(m, to = undefined) {
  const { rows } = await m.manager("etfs.holders", { to, reveal: true });
  return Object.fromEntries(rows.map(({ account, shares }) => [account, shares]));
}

test("the register adds up with shares in delivery and withheld, and a past day's stays", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.give(z1, fund, "5000");
  await m.exchangeTrade(fund, z1, z2, "1000");
  await m.at("09-29 23:30");
  expect(await registerOf(m)).toEqual({ [z1]: "5000" });
  await m.at("09-30 15:30");
  await m.close(fund, "1");
  await m.at("10-08 10:00");
  const withheld = { [z1]: "4000", "DEPOSITORY-WITHHELD": "1000" };
  expect([await registerOf(m, "2026-09-29"), await registerOf(m, "2026-09-30"), await registerOf(m)]).toEqual([
    { [z1]: "5000" },
    withheld,
    withheld,
  ]);
});

test("shares that a seller failed to deliver are a negative row, in GLRMX too", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.give(z1, fund, "1000");
  await m.payIn("SZC-B", "2000");
  await m.exchangeTrade(fund, z1, z2, "400");
  await m.freeze(z1, fund, "1000");
  await m.at("10-08 10:00");
  const register = { [z1]: "1000", [z2]: "400", "DEPOSITORY-CLEARING": "-400" };
  expect([await registerOf(m), await registerOf(m, "2026-09-30")]).toEqual([register, register]);
  const file = await m.dbf("m", "manager.dayFiles.GLRMX", "2026-09-30");
  expect(file.map(({ MXCYSL }) => MXCYSL)).toEqual([-400, 1000, 400]);
});

test("verify finds shares that are in issue and not on the register", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.give(z1, fund, "5000");
  const shift = (sign) =>
    m.sql(`update balances set balance = balance ${sign} 1
      where account_id = 2 and asset_id = (select id from etfs where code = '${fund}')`);
  await shift("-");
  expect(await m.brokenChecks()).toContain("etf_registers_add_up");
  await shift("+");
});

test("the keepers hear of a standardisation, and the base day's register can still be read", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.give(z2, fund, "3000");
  await m.at("09-30 09:00");
  await m.approvedWith("m", "etf.standardisation", { fund, baseDay: "2026-09-29", ratio: "0.5" }, ["announcement"]);
  expect([await registerOf(m, "2026-09-29"), await registerOf(m), await m.inbox("b")]).toEqual([
    { [z2]: "3000" },
    { [z2]: "1500" },
    expect.stringContaining("converted at 0.5"),
  ]);
});
