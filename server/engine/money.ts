import Decimal from "decimal.js";
import { invariant } from "@/lib/refusal";

/** Rates and formulas. Forty digits hold the largest amount times the finest rate without loss. */
export const Dec = Decimal.clone({ precision: 40, rounding: Decimal.ROUND_HALF_UP });
export type Dec = Decimal;

/** The ledger's unit: a fen of cash, or a hundredth of a share. */
export type Units = bigint;

export const ONE_SHARE: Units = 100n;

const TWO_DECIMALS = /^(-?\d+)(?:\.(\d{1,2}))?$/;

export function toUnits(value: string): Units {
  const parts = TWO_DECIMALS.exec(value);
  invariant(parts, `"${value}" has at most two decimals`);
  return BigInt(parts[1] + (parts[2] ?? "").padEnd(2, "0"));
}

export function fromUnits(units: Units): string {
  const digits = (units < 0n ? -units : units).toString().padStart(3, "0");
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

export const minUnits = (a: Units, b: Units): Units => (a < b ? a : b);

/** 四舍五入 to the fen, or to a hundredth of a share. */
export const roundHalfUp = (value: Dec): Units => toUnits(value.toFixed(2, Dec.ROUND_HALF_UP));

/** 截位 to two decimals. */
export const truncate = (value: Dec): Units => toUnits(value.toFixed(2, Dec.ROUND_DOWN));

/** 截位 to whole shares. */
export const truncateToWhole = (units: Units): Units => units - (units % ONE_SHARE);

export const isWhole = (units: Units): boolean => units % ONE_SHARE === 0n;
