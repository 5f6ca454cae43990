import { type IsoDate, laterOf } from "@/server/engine/dates";
import type { DayContext } from "@/server/platform/context/context";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { type DepositRate, loadDepositRates } from "@/server/register/reference/deposit-rates";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";

/** §4.3.2(2): Shenzhen's on-exchange cash goes to the fund on L+3. */
export const PROCEEDS_DAY = 3;

/** A fund on offer, with what its interest depends on beside its own terms. */
export type Offering = Fund & {
  depositRates: DepositRate[];
  /** The day on which Shenzhen's on-exchange cash went to the fund, or will. It earns the subscribers nothing from then. */
  proceedsDay: IsoDate | undefined;
};

/** Closing an offering as a success is the manager's application for its cash, which is then paid at a day's end. */
function proceedsDayOf(ctx: DayContext, fund: Fund): IsoDate | undefined {
  const { calendar, now, today } = ctx;
  if (fund.proceedsPaidOn) return fund.proceedsPaidOn;
  if (fund.market !== "SZ" || fund.outcome !== "succeeded" || !fund.offeringEnd) return undefined;
  const nextDayEnd = now > momentOf(ctx, DAY_END, today) ? calendar.next(today) : calendar.onOrAfter(today);
  return laterOf(calendar.addTradingDays(fund.offeringEnd, PROCEEDS_DAY), nextDayEnd);
}

export async function offeringOf(ctx: DayContext, fund: Fund): Promise<Offering> {
  return { ...fund, depositRates: await loadDepositRates(ctx.tx), proceedsDay: proceedsDayOf(ctx, fund) };
}
