import { expect, test } from "vitest";
import { a1, SH, z1, z2 } from "@/test/base-market";
import { openEtfMarket } from "@/test/etf-market";
import { codeOf, openMarket, outcomeOf, refusal } from "@/test/market";

// Something done too early or too late is refused for that, not for a quantity that only looks wrong at that time.

const reasonOf = async (call) => (await refusal(call)).message.en;

async function boughtEtf() {
  const { m: market, fund } = await openEtfMarket("single_stock");
  await market.give(z1, fund, "5000");
  await market.payIn("SZC-B", "5000");
  await market.exchangeTrade(fund, z1, z2, "600");
  const declare = (quantity, account = z2) =>
    market.apply("b", "etf.disposal_declaration", { rows: [{ account, security: fund, quantity }] });
  return { market, fund, declare };
}

test("what to withhold is declared between day-end clearing and final settlement", async () => {
  const { market, declare } = await boughtEtf();
  const early = await refusal(declare("100"));
  expect(early.code).toBe("WINDOW_CLOSED");
  expect(early.message.en).toMatch(/17:00.*16:00/);
  await market.at("09-29 17:00");
  expect(await outcomeOf(declare("100"))).toBe("accepted");
  await market.at("09-30 15:59");
  expect((await refusal(declare("601"))).problems).toMatchObject([{ code: "OUT_OF_RANGE", field: "quantity" }]);
  expect((await refusal(declare("1", z1))).problems).toMatchObject([{ code: "NOT_FOUND", field: "account" }]);
  await market.at("09-30 16:00");
  expect(await codeOf(declare("100"))).toBe("WINDOW_CLOSED");
});

test("a declaration approved after its settlement does not pass to the next day's purchases", async () => {
  const { market, fund, declare } = await boughtEtf();
  await market.at("09-30 10:00");
  const { id } = await declare("100");
  await market.exchangeTrade(fund, z1, z2, "600");
  await market.at("09-30 17:30");
  expect(await codeOf(market.operator("applications.approve", { id }))).toBe("WINDOW_CLOSED");
});

test("a huge redemption is limited after pricing and before registration", async () => {
  const market = await openMarket();
  await market.give(a1, SH, "1000");
  await market.order("a", "broker", { fund: SH, account: a1, shares: "900" });
  const day = { fund: SH, applicationDate: "2026-09-29" };
  const limit = () => outcomeOf(market.manager("confirmations.limitRedemptions", { ...day, shares: "500" }));
  await market.at("09-29 17:30");
  expect(await limit()).toBe("TOO_EARLY");
  await market.priceAndConfirm(SH, "2026-09-29", "1");
  expect(await reasonOf(market.manager("confirmations.confirmRest", day))).toContain("already answered");
  await market.at("09-30 18:00");
  expect(await limit()).toBe("TOO_LATE");
});

test("a freeze that is lifted says so, not that it holds too little", async () => {
  const market = await openMarket();
  await market.give(a1, "600000", "100");
  const holdNo = await market.freeze(a1, "600000", "100");
  await market.operator("holdings.unfreeze", { holdNo });
  expect(await reasonOf(market.operator("holdings.unfreeze", { holdNo }))).toContain("has ended");
});

test("an ETF dividend that is not recorded yet, or is funded already, says which", async () => {
  const { m: market, fund } = await openEtfMarket("single_stock");
  await market.give(z1, fund, "1000");
  await market.approvedWith("m", "etf.dividend", { fund, recordDate: "2026-10-09", perTenShares: "1" }, [
    "announcement",
  ]);
  const [{ id }] = await market.rows("m", "manager.etfs.dividends");
  expect(await reasonOf(market.manager("etfs.confirmNotice", { id }))).toContain("at the end of 2026-10-09");
  await market.at("10-12 10:00");
  await market.manager("etfs.confirmNotice", { id });
  const fundIt = () => market.operator("etfs.fundDividend", { id, amount: "100.10" });
  await fundIt();
  expect(await reasonOf(fundIt())).toContain("has come in already");
});
