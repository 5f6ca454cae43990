import { present } from "@/lib/refusal";
import { calendarDaysBetween, type IsoDate, inForce, yearOf } from "@/server/engine/dates";
import { Dec, roundHalfUp, type Units } from "@/server/engine/money";
import type { DepositRate } from "@/server/register/reference/deposit-rates";

const DAYS_IN_YEAR = 360;

/** A number of calendar days at one annual rate. */
export type RatePeriod = { rate: string; days: number };

/** The official rates, earliest first, and the rate that an offering filed, which serves until the first of them. */
export type InterestRates = { official: DepositRate[]; filed: string };

/**
 * The days from `from` up to the day before `until`, divided wherever the official rate changed (分段计息). If it went
 * from 0.35% to 0.3% on the 12th, then the 9th to the 14th is three days at 0.35% and two at 0.3%.
 */
export function ratePeriods({ official, filed }: InterestRates, from: IsoDate, until: IsoDate): RatePeriod[] {
  const changes = official.map(({ effectiveFrom }) => effectiveFrom).filter((day) => from < day && day < until);
  return [from, ...changes].map((start, index) => ({
    rate: inForce(official, start)?.rate ?? filed,
    days: Math.max(0, calendarDaysBetween(start, changes[index] ?? until)),
  }));
}

/** The interest on some sums of yuan, each held for its own periods. Only the total is rounded. */
export function interestOn(deposits: { amount: Dec; periods: RatePeriod[] }[]): Units {
  let total = new Dec(0);
  for (const { amount, periods } of deposits)
    for (const { rate, days } of periods) total = total.plus(amount.times(rate).times(days));
  return roundHalfUp(total.dividedBy(DAYS_IN_YEAR));
}

/** Banks strike interest on the 20th of March, June, September and December, and credit it the next day. */
export function lastCreditDay(today: IsoDate): IsoDate {
  const year = yearOf(today);
  const days = [`${year - 1}-12-21`, ...["03", "06", "09", "12"].map((month) => `${year}-${month}-21`)];
  return present(
    days.findLast((day) => day <= today),
    "an earlier credit day",
  );
}

/** Interest is credited on that calendar day, whether or not it is a trading day. */
export const isCreditDay = (date: IsoDate): boolean => lastCreditDay(date) === date;
