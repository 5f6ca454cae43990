import Decimal from "decimal.js";
import { withSeparators } from "@/lib/figures";
import { invariant } from "@/lib/refusal";

/** Rates and formulas. Forty digits hold the largest amount times the finest rate without loss. */
export const Dec = Decimal.clone({ precision: 40, rounding: Decimal.ROUND_HALF_UP });
export type Dec = Decimal;

/** The ledger's unit: a fen of cash, or a hundredth of a share. */
export type Units = bigint;

export const ONE_SHARE: Units = 100n;

const TWO_DECIMALS = /^-?\d+(?:\.\d{1,2})?$/;

export function toUnits(value: string): Units {
  if (!TWO_DECIMALS.test(value)) invariant(false, `"${value}" has at most two decimals`);
  const point = value.indexOf(".");
  return BigInt(point < 0 ? `${value}00` : value.slice(0, point) + value.slice(point + 1).padEnd(2, "0"));
}

export function fromUnits(units: Units): string {
  if (units === 0n) return "0.00";
  const digits = absUnits(units).toString().padStart(3, "0");
  return `${units < 0n ? "-" : ""}${digits.slice(0, -2)}.${digits.slice(-2)}`;
}

/** Shares as people write them: without decimals when whole. */
export const formatShares = (units: Units): string => fromUnits(units).replace(/\.00$/, "");

export const toDec = (units: Units): Dec => new Dec(fromUnits(units));

export const sumUnits = (values: Iterable<Units>): Units => {
  let total = 0n;
  for (const value of values) total += value;
  return total;
};

export const absUnits = (units: Units): Units => (units < 0n ? -units : units);

export const minUnits = (left: Units, right: Units): Units => (left < right ? left : right);

export const maxUnits = (left: Units, right: Units): Units => (left > right ? left : right);

export const atLeastZero = (units: Units): Units => (units > 0n ? units : 0n);

/** Adds to the running total of `key`, which starts at zero. */
export function addToTotal<Key>(totals: Map<Key, Units>, key: Key, amount: Units): void {
  totals.set(key, (totals.get(key) ?? 0n) + amount);
}

/** Rounds half-up (四舍五入) to the fen, or to a hundredth of a share. */
export const roundHalfUp = (value: Dec): Units => toUnits(value.toFixed(2, Dec.ROUND_HALF_UP));

/** Truncates (截位) to two decimals. */
export const truncate = (value: Dec): Units => toUnits(value.toFixed(2, Dec.ROUND_DOWN));

/** Truncates to whole shares. */
export const truncateToWhole = (units: Units): Units => units - (units % ONE_SHARE);

export const isWhole = (units: Units): boolean => units % ONE_SHARE === 0n;

/** A rate or price as the fraction `over / under`: 0.012 is 12 / 1000. It is exact, and far quicker than `Dec` for a million trades. */
export type Ratio = { over: bigint; under: bigint };

const RATIOS_KEPT = 10_000;
const ratios = new Map<string, Ratio>();

export function ratioOf(decimal: string): Ratio {
  let ratio = ratios.get(decimal);
  if (ratio) return ratio;
  const [whole = "", fraction = ""] = decimal.split(".");
  ratio = { over: BigInt(whole + fraction), under: 10n ** BigInt(fraction.length) };
  if (ratios.size < RATIOS_KEPT) ratios.set(decimal, ratio);
  return ratio;
}

/** A quotient that is not negative, rounded half-up: half the divisor is added before the division rounds down. */
export const divideHalfUp = (dividend: bigint, divisor: bigint): Units => (dividend * 2n + divisor) / (divisor * 2n);

/** A figure that is not negative, times each factor, rounded half-up once. */
export function timesHalfUp(units: Units, ...factors: string[]): Units {
  let over = units;
  let under = 1n;
  for (const factor of factors) {
    const ratio = ratioOf(factor);
    over *= ratio.over;
    under *= ratio.under;
  }
  return divideHalfUp(over, under);
}

/** For a message: 1,234.50. */
export const yuanText = (amount: Units): string => withSeparators(fromUnits(amount));

/** For a message: 1,200, or 1,200.50 where there is a fraction. */
export const sharesText = (quantity: Units): string => withSeparators(formatShares(quantity));
