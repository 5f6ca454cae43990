import type { Doubt } from "@/lib/effect";
import { counted, type Text, t } from "@/lib/text";
import { calendarDaysBetween, type IsoDate } from "@/server/engine/dates";
import { Dec } from "@/server/engine/money";
import { doubtOf, farFrom, type Named } from "@/server/validation/doubts";

// Comparisons that several of the funds' doubts share. Each gives nothing where the figure is in order.

export type Comparison = { field: string; figure: Named; comparedWith: Named };

/** For a figure that may differ widely from its reference, but not by a factor: with 5, 0.21 to 4.99 pass beside 1. */
export function factorApart(comparison: Comparison, factor: number): Doubt | undefined {
  const figure = new Dec(comparison.figure.value);
  const reference = new Dec(comparison.comparedWith.value);
  const isNear = figure.lt(reference.times(factor)) && figure.times(factor).gt(reference);
  return isNear ? undefined : farFrom({ ...comparison, tolerance: "0" });
}

/** Both values are dates. */
export function longAfter(comparison: Comparison, usualDays: number): Doubt | undefined {
  const days = calendarDaysBetween(comparison.comparedWith.value, comparison.figure.value);
  if (days <= usualDays) return undefined;
  return doubtOf("FAR_FROM_REFERENCE", comparison, t(`晚 ${days} 天`, `${counted(days, "day")} later`));
}

/** Funds give weeks of notice. A date more than half a year off probably has the wrong year. */
const USUAL_NOTICE_DAYS = 183;

export function farAhead(today: IsoDate, date: IsoDate, name: Text, field: string): Doubt | undefined {
  const comparedWith = { name: t("今日", "today"), value: today };
  return longAfter({ field, figure: { name, value: date }, comparedWith }, USUAL_NOTICE_DAYS);
}
