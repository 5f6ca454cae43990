import fc from "fast-check";
import { expect, test } from "vitest";
import { fromUnits, toUnits } from "@/server/engine/money";
import { confirmedPart, pricePurchase, priceRedemption } from "./pricing";

const purchase = (amount, rate, nav, changes = {}) =>
  pricePurchase({
    amount: toUnits(amount),
    rate,
    nav,
    discount: "1",
    venue: "on-exchange",
    edition: "2024",
    shareRounding: "half_up",
    ...changes,
  });

test("the fee is worked out first, so an exact half fen goes to it", () => {
  expect(purchase("1001.07", "0.008", "1").fee).toBe("7.95");
});

test("the refund is what is left after the whole shares, and never below zero", () => {
  expect(purchase("10000", "0.012", "1.5002").refund).toBe("1.10");
  expect(purchase("10000", "0.012", "1.1134")).toMatchObject({ shares: "8875", refund: "0.00" });
});

test("a fund can truncate off-exchange shares", () => {
  const sharesBy = (shareRounding) =>
    purchase("10000", "0.015", "1.05", { venue: "off-exchange", shareRounding }).shares;
  expect([sharesBy("half_up"), sharesBy("truncate")]).toEqual(["9383.07", "9383.06"]);
});

test("the 2024 text rounds the proceeds once, and the 2019 text lot by lot", () => {
  const lots = [
    { shares: 100n, rate: "0" },
    { shares: 100n, rate: "0" },
  ];
  expect(
    ["2024", "2019"].map((edition) => priceRedemption({ lots, nav: "1.005", discount: "1", edition }).netAmount),
  ).toEqual(["2.01", "2.02"]);
});

test.each([
  ["on-exchange", "2024", "99.00"],
  ["on-exchange", "2019", "100.00"],
  ["off-exchange", "2019", "100.00"],
])("99.996 confirmed shares, %s under the %s text, are %s", (venue, edition, expected) => {
  expect(
    fromUnits(confirmedPart({ applied: toUnits("1000"), inShares: true, venue, edition }, { ratio: "0.099996" })),
  ).toBe(expected);
});

test("any purchase agrees with whole-number arithmetic, and accounts for every fen", () => {
  const halfUp = (numerator, denominator) => (2n * numerator + denominator) / (2n * denominator);
  const tenThousandths = (value) => `${value / 10_000n}.${String(value % 10_000n).padStart(4, "0")}`;
  fc.assert(
    fc.property(fc.bigInt(1n, 10n ** 16n - 1n), fc.bigInt(0n, 500n), fc.bigInt(1n, 999_999n), (fen, rate, nav) => {
      const result = purchase(fromUnits(fen), tenThousandths(rate), tenThousandths(nav));
      const fee = halfUp(fen * rate, 10_000n + rate);
      expect([toUnits(result.fee), BigInt(result.shares)]).toEqual([fee, halfUp((fen - fee) * 10_000n, nav) / 100n]);
      expect(toUnits(result.fee) + toUnits(result.investedAmount) + toUnits(result.refund)).toBe(fen);
    }),
    { seed: 2026, numRuns: 2000 },
  );
});
