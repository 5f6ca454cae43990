import { expect, test } from "vitest";
import { a1, a2, b1, fa, q1, SH, terms, z1 } from "@/test/base-market";
import { codeOf, openMarket, refusal } from "@/test/market";

// What a transfer does to the holder register, and to the accounts at its two ends.

async function linked(options = {}) {
  const m = await openMarket(options);
  await m.give(a1, SH, "1000");
  await m.give(fa, SH, "500.50");
  await m.link(a1, fa);
  return m;
}

const outward = { kind: "to_off_exchange", fund: SH, account: a1, shares: "600", targetKeeper: "A" };
const inward = { kind: "to_on_exchange", fund: SH, account: fa, shares: "200" };

async function registerOf(m, to = undefined, list = "holders") {
  const { rows } = await m.manager(`funds.${list}`, { to, reveal: true });
  return Object.fromEntries(rows.map(({ account, shares }) => [account, shares]));
}

test.each([
  ["to off-exchange", "broker", outward, { [a1]: "400", [fa]: "1100.50" }, { [a1]: "400", [fa]: "1100.50" }],
  ["to the exchange", "distributor", inward, { [a1]: "1000", [fa]: "500.50" }, { [a1]: "1200", [fa]: "300.50" }],
])("shares on their way %s count once, and that night's register stays", async (_, role, transfer, night, after) => {
  const m = await linked();
  await m.at("09-30 10:00");
  await m.transfer("a", role, transfer);
  await m.at("09-30 23:30");
  expect([await registerOf(m), await m.brokenChecks()]).toEqual([night, []]);
  await m.at("10-08 09:00");
  expect([await registerOf(m), await registerOf(m, "2026-10-03", "reconciliation")]).toEqual([night, night]);
  await m.at("10-09 10:00");
  expect([
    await registerOf(m, "2026-09-28"),
    await registerOf(m, "2026-09-29"),
    await registerOf(m, "2026-09-30"),
    await registerOf(m, "2026-10-08"),
    await registerOf(m, "2026-12-31"),
  ]).toEqual([{}, { [a1]: "1000", [fa]: "500.50" }, night, after, after]);
  expect((await m.dbf("m", "manager.funds.holders", "2026-09-29")).map(({ FE }) => FE)).toEqual([1000, 500.5]);
});

test("a transfer that fails overnight is with its sender throughout, and stores why it failed", async () => {
  const m = await linked();
  await m.transfer("a", "distributor", inward);
  await m.at("09-29 18:00");
  await m.operator("accounts.unlink", { securitiesAccount: a1 });
  await m.at("09-30 13:00");
  const unchanged = { [a1]: "1000", [fa]: "500.50" };
  expect([await registerOf(m, "2026-09-29"), await registerOf(m)]).toEqual([unchanged, unchanged]);
  expect(await m.sql("select failure from lof_transfers")).toEqual([{ failure: "rejected" }]);
});

test("a sale that was not delivered is a negative row of the clearing account", async () => {
  const m = await linked();
  await m.exchangeTrade(SH, a1, b1, "300");
  await m.freeze(a1, SH, "1000");
  await m.at("09-30 10:00");
  const register = { "DEPOSITORY-CLEARING": "-300", [a1]: "1000", [b1]: "300", [fa]: "500.50" };
  expect([await registerOf(m), await registerOf(m, "2026-09-29")]).toEqual([register, register]);
});

test("verify finds a register that does not add up to its issue", async () => {
  const m = await linked({ verify: false });
  await m.transfer("a", "broker", outward);
  await m.at("09-29 18:00");
  await m.sql("update lof_transfers set in_transit_from = null");
  expect(await m.brokenChecks()).toEqual(["fund_registers_add_up"]);
});

test("§11.2 the manager has the data of those who applied or sold out, and of no one else", async () => {
  const m = await openMarket();
  const listed = async () => (await m.rows("m", "manager.funds.holderAccounts")).map(({ account }) => account);
  await m.give(a1, SH, "100");
  await m.exchangeTrade(SH, a1, b1, "100");
  await m.order("a", "broker", { fund: SH, account: a2, amount: "1000" });
  await m.order("a", "broker", { fund: SH, account: a2, amount: "2000" });
  expect(await listed()).toEqual([a1]);
  await m.at("09-29 18:00");
  expect(await listed()).toEqual([a1, a2, b1]);
  expect(await m.rows("m", "manager.funds.holderAccounts", { account: a2 })).toMatchObject([{ idNumber: "DEMO-2" }]);
  await m.at("10-08 10:00");
  expect(await listed()).toEqual([a2, b1]);
});

test("the receiving account of a transfer cannot leave or close", async () => {
  const m = await openMarket();
  await m.give(fa, SH, "500");
  await m.link(a1, fa);
  await m.transfer("a", "distributor", inward);
  await m.at("09-29 18:00");
  expect(await codeOf(m.call("a", "broker.accounts.revoke", { account: a1 }))).toBe("BUSINESS_PENDING");
});

test.each([
  ["a transfer", undefined, "450", "50.50"],
  ["a redemption and a transfer together", "420", "50", "30.50"],
])("2019 ch. 5 what %s leave under the minimum is redeemed by force", async (_, redeemed, shares, forced) => {
  const m = await linked();
  await m.approved("m", "lof.terms", { fund: SH, ...terms, minimumHolding: "100", effectiveFrom: "2026-09-30" });
  await m.at("09-30 10:00");
  if (redeemed) await m.order("a", "distributor", { fund: SH, account: fa, shares: redeemed });
  await m.transfer("a", "distributor", { ...inward, shares });
  await m.priceAndConfirm(SH, "2026-09-30", "1");
  await m.at("10-08 13:00");
  expect([await m.sql("select shares from lof_orders where kind = 'forced_redemption'"), await registerOf(m)]).toEqual([
    [{ shares: forced }],
    { [a1]: String(1000 + Number(shares)) },
  ]);
});

test.each([
  ["600", "in_transit"],
  ["599", "failed"],
])("§5.2 a transfer that rests on a purchase of %s whose trade comes after the close", async (bought, status) => {
  const m = await openMarket();
  await m.give(b1, SH, "1000");
  await m.link(a1, fa);
  expect(await refusal(m.transfer("a", "broker", outward))).toMatchObject({
    code: "INSUFFICIENT_SHARES",
    message: { en: expect.stringContaining('sharesFrom: "todays_purchase"') },
  });
  const file = `kind,fund,account,shares,targetKeeper,sharesFrom\nto_off_exchange,${SH},${a1},600,A,todays_purchase\n`;
  await m.call("a", "broker.transfers.upload", { fileId: await m.file("a", file) });
  await m.at("09-29 15:30");
  await m.exchangeTrade(SH, b1, a1, bought);
  await m.at("09-29 18:00");
  expect(await m.rows("a", "broker.transfers.list")).toMatchObject([{ status }]);
});

test("only a Shanghai account is ever marked suitable, so a move between Shenzhen units carries no mark", async () => {
  const m = await openMarket();
  expect(await codeOf(m.call("a", "broker.accounts.setSuitability", { account: z1, suitable: true }))).toBe(
    "UNKNOWN_ACCOUNT",
  );
});

test("a past register keeps an account without the unit that it joined later", async () => {
  const m = await openMarket();
  await m.give(q1, SH, "100");
  await m.at("09-30 10:00");
  await m.operator("tradingUnits.set", { market: "SH", unit: "10003", organisation: "C" });
  const unitOn = async (to) => (await m.manager("funds.holders", { to })).rows[0].subAccount;
  expect([await unitOn("2026-09-29"), await unitOn("2026-09-30")]).toEqual(["", "10003"]);
});
