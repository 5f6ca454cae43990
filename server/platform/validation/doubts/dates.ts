import type { Doubt } from "@/lib/effect";
import { counted, type Text, t } from "@/lib/text";
import type { Calendar } from "@/server/engine/calendar";
import { calendarDaysBetween, type IsoDate } from "@/server/engine/dates";
import { type Comparison, doubtOf, type Named } from "./doubt";

/** A change is announced days or weeks ahead. One that is more than half a year away probably has the wrong year. */
export const USUAL_NOTICE_DAYS = 183;

export const namedToday = (today: IsoDate): Named => ({ name: t("今日", "today"), value: today });

/** A date more than `usualDays` calendar days after another, as when its month or year is mistyped. */
export function longAfter(comparison: Comparison & { usualDays: number }): Doubt | undefined {
  const { figure, comparedWith, usualDays } = comparison;
  const days = calendarDaysBetween(comparedWith.value, figure.value);
  if (days <= usualDays) return undefined;
  const later = t(`晚 ${days} 天`, `${counted(days, "day")} later`);
  const withUsual = t(`${later.zh}，通常不超过 ${usualDays} 天`, `${later.en}, where up to ${usualDays} is usual`);
  return doubtOf("FAR_FROM_REFERENCE", comparison, usualDays > 0 ? withUsual : later);
}

export function earlierThan(comparison: Comparison): Doubt | undefined {
  const days = calendarDaysBetween(comparison.figure.value, comparison.comparedWith.value);
  if (days <= 0) return undefined;
  return doubtOf("INCONSISTENT", comparison, t(`早 ${days} 天`, `${counted(days, "day")} earlier`));
}

/** For the day from which something is to hold. */
export const farAhead = (today: IsoDate, date: IsoDate, name: Text, field: string): Doubt | undefined =>
  longAfter({ field, figure: { name, value: date }, comparedWith: namedToday(today), usualDays: USUAL_NOTICE_DAYS });

/** A date in a year that the calendar does not have yet is not doubted. */
export function offTradingDay(calendar: Calendar, date: IsoDate, name: Text, field: string): Doubt | undefined {
  const next = calendar.onOrAfterIfKnown(date);
  if (next === undefined || next === date) return undefined;
  const comparedWith = { name: t("其后第一个交易日", "the next trading day"), value: next };
  const comparison = { field, figure: { name, value: date }, comparedWith };
  const message = t(
    `${name.zh} ${date} 休市，其后第一个交易日为 ${next}。`,
    `${name.en}, ${date}, is not a trading day. The next one is ${next}.`,
  );
  return doubtOf("NOT_A_TRADING_DAY", comparison, t("该日休市", "the exchanges are closed on that day"), message);
}
