import { expect, test } from "vitest";
import { a1, fa, fd, SZ, terms } from "@/test/base-market";
import { doubtsOf, effectOf } from "@/test/effects";
import { codeOf, fundFiling, offeringTerms, openMarket } from "@/test/market";
import { close, confirmDay, FUND, onOffer, resultOf, subscribe } from "@/test/offering-lof";

const doubtedFields = async (m, form, data) =>
  doubtsOf(await effectOf(m, "m", "common.applications.submit", { form, data }), ["field"]).flat();

test("2019 ch. 3: a distributor's own subscription rates apply off-exchange, to its own orders from their day", async () => {
  const m = await onOffer({ interestToShares: false });
  const own = { fund: FUND, distributor: "A", channel: "both", effectiveFrom: "2026-10-09" };
  const withFees = (fromAmount) =>
    m.manager("funds.setDistributor", { ...own, offExchangeSubscriptionFees: [{ fromAmount, rate: "0.005" }] });
  expect(await codeOf(withFees("1"))).toBe("BAD_TIERS");
  await withFees("0");
  await m.payIn("OF-A", "60903");
  await m.payIn("OF-D", "20301");
  const orders = [await subscribe(m, fa, "20301")];
  await m.at("10-09 10:00");
  await confirmDay(m, "10-08");
  const estimate = { type: "subscription", fund: FUND, account: fa, amount: "20301" };
  expect((await m.call("a", "distributor.orders.estimate", estimate)).working.fee).toBe("101.00");
  for (const account of [fa, a1, fd]) orders.push(await subscribe(m, account, "20301"));
  await m.at("10-12 10:00");
  await confirmDay(m, "10-09");
  await close(m, "10-13");
  await m.at("10-13 18:00");
  const shares = [];
  for (const orderNo of orders) shares.push((await resultOf(m, orderNo)).shares);
  expect(shares).toEqual(["20100", "20200", "20100", "20100"]);
});

test("§4.2.8 the manager's own rate stands in Shanghai, and is credited once, on a 21st that is a Sunday", async () => {
  const subscriptionFees = [{ fromAmount: "0", rate: "0" }];
  const m = await onOffer({ offeringStart: "2027-03-15", offeringEnd: "2027-03-31", subscriptionFees });
  await m.operator("depositRates.set", { effectiveFrom: "2027-01-01", rate: "0.0035" });
  await m.payIn("OF-A", "100000");
  await m.skipTo("2027-03-14");
  await m.at("2027-03-15 10:00");
  await subscribe(m, a1, "100000");
  await m.at("2027-03-16 10:00");
  await m.manager("confirmations.confirmRest", { fund: FUND, applicationDate: "2027-03-15" });
  const balances = [];
  for (const day of ["20", "21", "22"]) {
    await m.at(`2027-03-${day} 23:30`);
    balances.push(await m.cash(`FUND-${FUND}`));
  }
  expect(balances).toEqual(["100000.00", "100040.00", "100040.00"]);
});

test("§4.3.4 a Shenzhen filing's rate is doubted where it is not the official one, which cannot be set for the past", async () => {
  const m = await openMarket();
  const set = (effectiveFrom) => m.operator("depositRates.set", { effectiveFrom, rate: "0.0035" });
  const doubted = (market, interestRate) =>
    doubtedFields(m, "lof.setup", fundFiling({ ...offeringTerms, market, interestRate }));
  expect([await doubted("SZ", "0.003"), await codeOf(set("2026-09-01"))]).toEqual([[], "DATE_IN_PAST"]);
  await set("2026-10-01");
  expect([await doubted("SZ", "0.003"), await doubted("SZ", "0.0035"), await doubted("SH", "0.003")]).toEqual([
    ["interestRate"],
    [],
    [],
  ]);
  expect(await m.rows("a", "common.reference.depositRates")).toMatchObject([{ rate: "0.0035", inForce: "false" }]);
});

test("§6.3.3 one redemption rate with no punitive one is doubted in Shenzhen, in a set-up and in a change of terms", async () => {
  const m = await openMarket();
  const flat = { redemptionFees: [{ fromDays: 0, rate: "0.005" }] };
  const change = { fund: SZ, effectiveFrom: "2026-10-08", ...terms, ...flat };
  expect([
    await doubtedFields(m, "lof.setup", fundFiling({ ...flat, market: "SZ" })),
    await doubtedFields(m, "lof.terms", change),
    await doubtedFields(m, "lof.terms", { ...change, punitiveBelowDays: 7, punitiveRate: "0.015" }),
    await doubtedFields(m, "lof.setup", fundFiling({ market: "SZ" })),
    await doubtedFields(m, "lof.setup", fundFiling(flat)),
  ]).toEqual([["punitiveRate"], ["punitiveRate"], [], [], []]);
});
