import { expect, test } from "vitest";
import { depositoryTransaction } from "@/db/client";
import { a1, a2, b1, q1, z1 } from "@/test/base-market";
import { awaitingChecker, effectOf, factsOf } from "@/test/effects";
import { openEtfMarket } from "@/test/etf-market";
import { codeOf, openMarket } from "@/test/market";
import { entitlementsInEscrow } from "./entitlement";

const STOCK = "600000";

const correct = (market, id, changes) => market.operator("corporateActions.correct", { id, ...changes });

async function entitled(market) {
  const rows = await market.rows("operator", "operator.corporateActions.entitlements");
  return rows.map(({ account, amount, status }) => `${account} ${amount} ${status}`);
}

async function owedFromEscrow({ db }) {
  const [{ sum }] = await depositoryTransaction(db, "read", (tx) => tx.execute(entitlementsInEscrow));
  return sum;
}

/** Recorded on 09-29 at 0.001 a share, at which b1's three shares earn nothing. */
async function recordedDividend() {
  const market = await openMarket();
  await market.give(a1, STOCK, "1000");
  await market.give(b1, STOCK, "3");
  await market.give(q1, STOCK, "2000");
  const { id } = await market.announce("cash_dividend", "09-29", "0.001", { paymentDate: "2026-10-08" });
  await market.at("09-30 10:00");
  return { market, id };
}

test("a rate corrected after the record date applies to the holders of that date, who are told", async () => {
  const { market, id } = await recordedDividend();
  expect(await entitled(market)).toEqual([`${a1} 1.00 direct`, `${q1} 2.00 direct`]);
  expect(await market.inbox("q")).toContain(`your account ${q1} has an entitlement of 2.00 yuan`);
  await market.payIn("SHA-B", "2000");
  await market.exchangeTrade(STOCK, a1, b1, "1000");
  await market.at("10-08 08:00");
  const sent = await market.dbf("a", "broker.dayFiles.jsmx", "2026-09-30");
  const changes = { id, perShare: "0.105", paymentDate: "2026-10-09" };
  expect(factsOf(await effectOf(market, "operator", "operator.corporateActions.correct", changes))).toMatchObject({
    "For each share or bond": "0.001 → 0.105",
    "Cash due from the issuer": "3.00 → 315.32",
  });
  await correct(market, id, changes);
  expect(await entitled(market)).toEqual([`${a1} 105.00 direct`, `${b1} 0.32 direct`, `${q1} 210.00 direct`]);
  for (const login of ["a", "b", "c", "q"]) expect(await market.inbox(login)).toContain("is corrected: 0.105 each");

  await market.operator("corporateActions.fund", { id });
  expect([
    await codeOf(correct(market, id, { perShare: "0.2" })),
    await codeOf(market.operator("corporateActions.cancel", { id })),
    await owedFromEscrow(market),
  ]).toEqual(["WRONG_STATUS", "WRONG_STATUS", "315.32"]);
  await market.at("10-09 18:00");
  expect([await market.cash("SHA-C"), await owedFromEscrow(market)]).toEqual(["210.00", null]);
  expect(await market.dbf("a", "broker.dayFiles.jsmx", "2026-09-30")).toEqual(sent);
  expect(await market.dbf("a", "broker.dayFiles.jsmx", "2026-10-09")).toMatchObject([{ YWLX: "351", SJSF: "105.00" }]);
});

test("a recorded action is cancelled with its entitlements, and those who were told of it hear", async () => {
  const { market, id } = await recordedDividend();
  await market.operator("corporateActions.cancel", { id });
  expect([await entitled(market), await codeOf(market.operator("corporateActions.fund", { id }))]).toEqual([
    [],
    "NOT_FOUND",
  ]);
  for (const login of ["a", "c", "q"]) expect(await market.inbox(login)).toContain("is cancelled");
  expect(await market.inbox("b")).not.toContain(STOCK);
});

test("a new record date has the holders recorded afresh", async () => {
  const { market, id } = await recordedDividend();
  await correct(market, id, { recordDate: "2026-09-30" });
  expect(await entitled(market)).toEqual([]);
  await market.give(a2, STOCK, "500");
  await market.at("09-30 17:00");
  expect(await entitled(market)).toEqual([`${a1} 1.00 direct`, `${a2} 0.50 direct`, `${q1} 2.00 direct`]);
});

test("a correction is checked as an announcement is, and voids a confirmation of the old amount", async () => {
  const { market, id } = await recordedDividend();
  const bonus = await market.announce("bonus", "10-09", "0.1");
  await market.announce("cash_dividend", "10-12", "0.1");
  await market.at("10-08 10:00");
  expect([
    await codeOf(correct(market, id, { perShare: "0.0010" })),
    await codeOf(correct(market, id, { recordDate: "2026-09-30" })),
    await codeOf(correct(market, id, { recordDate: "2026-10-09" })),
    await codeOf(correct(market, id, { recordDate: "2026-10-12", paymentDate: "2026-10-13" })),
    await codeOf(correct(market, id, { paymentDate: "2026-09-30" })),
    await codeOf(correct(market, bonus.id, { perShare: "0.2" })),
  ]).toEqual(["REQUIRED", "TOO_LATE", "BAD_PERIOD", "DUPLICATE", "DATE_IN_PAST", "WRONG_PRODUCT"]);
  const approve = await awaitingChecker(market, "operator", () => market.operator("corporateActions.fund", { id }));
  await correct(market, id, { perShare: "0.002" });
  expect(await codeOf(approve())).toBe("EFFECT_CHANGED");
});

test.each([
  ["passed", false, null],
  ["retained", true, "502.83"],
])("%s parts follow a correction, and still add up", async (route, isFrozen, leftInEscrow) => {
  const market = await openMarket();
  const dedicated = await market.openDedicatedAccount();
  await market.give(a1, STOCK, "1005");
  await market.give(a2, STOCK, "505");
  await market.payIn("SHNP-A", "100000");
  await market.repurchaseTrade("initial", "K1", "6000", { quantity: "1005" });
  await market.repurchaseTrade("initial", "K2", "3000", { account: a2, quantity: "505" });
  const { id } = await market.announce("cash_dividend", "10-08", "0.1");
  await market.at("10-08 10:00");
  if (isFrozen) await market.freeze(dedicated, STOCK, "1");
  await market.at("10-08 18:00");
  await correct(market, id, { perShare: "0.333" });
  expect(await entitled(market)).toEqual([`${a1} 334.67 ${route}`, `${a2} 168.16 ${route}`]);
  await market.operator("corporateActions.fund", { id });
  await market.at("10-09 09:00");
  expect([await owedFromEscrow(market), await market.cash("SHA-A")]).toEqual([
    leftInEscrow,
    isFrozen ? "0.00" : "502.83",
  ]);
});

test("an ETF's manager confirms a corrected amount anew, and hears of a cancellation", async () => {
  const { m: market, fund } = await openEtfMarket("single_stock");
  await market.give(z1, fund, "5000");
  const filing = { fund, recordDate: "2026-10-09", perTenShares: "0.1" };
  await market.approvedWith("m", "etf.dividend", filing, ["announcement"]);
  await market.at("10-12 10:00");
  const [{ id }] = await market.rows("m", "manager.etfs.dividends");
  await market.manager("etfs.confirmNotice", { id });
  expect(await codeOf(correct(market, id, { paymentDate: "2026-10-20" }))).toBe("WRONG_PRODUCT");
  await correct(market, id, { perShare: "0.02" });
  expect(await market.rows("m", "manager.etfs.dividends")).toMatchObject([{ amount: "100.10", status: "notified" }]);
  await market.operator("corporateActions.cancel", { id });
  expect([await market.rows("m", "manager.etfs.dividends"), await market.inbox("m")]).toEqual([
    [],
    expect.stringContaining("is cancelled"),
  ]);
});

test("the audit trail keeps what an action was before its correction and its cancellation", async () => {
  const { market, id } = await recordedDividend();
  const sent = await market.dbf("a", "broker.dayFiles.jsmx", "2026-09-29");
  await correct(market, id, { perShare: "0.105" });
  await market.operator("corporateActions.cancel", { id });
  const [cancellation, correction] = await market.rows("operator", "common.audit");
  for (const fact of [STOCK, "0.001 → 0.105", "3.00 → 315.32"]) expect(correction.summary.en).toContain(fact);
  for (const fact of [STOCK, "2026-09-29", "0.105", "315.32"]) expect(cancellation.summary.en).toContain(fact);
  expect(await market.dbf("a", "broker.dayFiles.jsmx", "2026-09-29")).toEqual(sent);
});
