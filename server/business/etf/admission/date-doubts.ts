import type { Doubt } from "@/lib/effect";
import { counted, type Text, t } from "@/lib/text";
import type { DayContext } from "@/server/context/context";
import { calendarDaysBetween, type IsoDate } from "@/server/engine/dates";
import { doubtOf, type Named, offTradingDay } from "@/server/validation/doubts";

/** These things are filed days or weeks ahead. Half a year suggests a wrong month or year. */
const MOST_DAYS_AHEAD = 183;

type DateComparison = { field: string; figure: Named; comparedWith: Named };

export function laterThan(comparison: DateComparison, allowedDays: number): Doubt | undefined {
  const days = calendarDaysBetween(comparison.comparedWith.value, comparison.figure.value);
  if (days <= allowedDays) return undefined;
  return doubtOf("FAR_FROM_REFERENCE", comparison, t(`晚 ${days} 天`, `${counted(days, "day")} later`));
}

export function earlierThan(comparison: DateComparison): Doubt | undefined {
  const days = calendarDaysBetween(comparison.figure.value, comparison.comparedWith.value);
  if (days <= 0) return undefined;
  return doubtOf("INCONSISTENT", comparison, t(`早 ${days} 天`, `${counted(days, "day")} earlier`));
}

type FirstDay = { name: Text; date: IsoDate; field: string; filedOn: IsoDate };

/** The day from which an application is to hold should be a trading day, soon after it is filed. */
export function doubtFirstDay({ effect, calendar }: DayContext, { name, date, field, filedOn }: FirstDay): void {
  const comparedWith = { name: t("提交日", "the day of filing"), value: filedOn };
  const comparison = { field, figure: { name, value: date }, comparedWith };
  effect.doubt(offTradingDay(calendar, date, name, field));
  effect.doubt(earlierThan(comparison) ?? laterThan(comparison, MOST_DAYS_AHEAD));
}
