import { present } from "@/lib/refusal";
import { type IsoDate, yearOf } from "@/server/engine/dates";
import { type Dec, roundHalfUp, type Units } from "@/server/engine/money";

const DAYS_IN_YEAR = 360;

/** Demand-deposit interest on subscription cash. `amountDays` is yuan × calendar days. */
export const interestOn = (amountDays: Dec, annualRate: string): Units =>
  roundHalfUp(amountDays.times(annualRate).dividedBy(DAYS_IN_YEAR));

/** Banks strike interest on the 20th of March, June, September and December, and credit it the next day. */
export function lastCreditDay(today: IsoDate): IsoDate {
  const year = yearOf(today);
  const days = [`${year - 1}-12-21`, ...["03", "06", "09", "12"].map((month) => `${year}-${month}-21`)];
  return present(
    days.findLast((day) => day <= today),
    "an earlier credit day",
  );
}
