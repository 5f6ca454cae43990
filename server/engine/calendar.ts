import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { addCalendarDays, type IsoDate, isWeekend, type Moment, yearOf } from "./dates";

/** A weekday that was closed, or opened again, at some moment before it came. */
export type CalendarChange = { date: IsoDate; closed: boolean; at: Moment };

/** Trading days are Monday to Friday, less the closures. A weekend that is worked to make up for a holiday (调休) is not one. */
export class Calendar {
  private readonly years: ReadonlySet<number>;
  private readonly closures: ReadonlySet<IsoDate>;
  // A cache for `addTradingDays`, since a day's million trades ask for the same few dates.
  private readonly knownSums = new Map<string, IsoDate>();

  /** `changes` are those that led to these closures, oldest first. */
  constructor(
    years: Iterable<number>,
    closures: Iterable<IsoDate>,
    private readonly changes: readonly CalendarChange[] = [],
  ) {
    this.years = new Set(years);
    this.closures = new Set(closures);
  }

  /** The calendar with every later change undone. */
  asKnownAt(moment: Moment): Calendar {
    const closures = new Set(this.closures);
    const later = this.changes.filter(({ at }) => at > moment);
    for (const { date, closed } of later.reverse()) {
      if (closed) closures.delete(date);
      else closures.add(date);
    }
    return new Calendar(this.years, closures);
  }

  isTradingDay(date: IsoDate): boolean {
    const year = yearOf(date);
    if (!this.years.has(year)) {
      throw new Refusal(
        "CALENDAR_YEAR_MISSING",
        t(
          `交易日历缺少 ${year} 年，请运营方先录入该年的休市安排。`,
          `The trading calendar has no year ${year}. The operator must enter that year's closures first.`,
        ),
      );
    }
    return !isWeekend(date) && !this.closures.has(date);
  }

  /** T+n, or T−n for a negative count. */
  addTradingDays(date: IsoDate, days: number): IsoDate {
    const key = `${date}${days}`;
    let result = this.knownSums.get(key);
    if (result) return result;
    result = date;
    for (let left = Math.abs(days); left > 0; ) {
      result = addCalendarDays(result, Math.sign(days));
      if (this.isTradingDay(result)) left -= 1;
    }
    this.knownSums.set(key, result);
    return result;
  }

  next(date: IsoDate): IsoDate {
    return this.addTradingDays(date, 1);
  }

  onOrAfter(date: IsoDate): IsoDate {
    return this.isTradingDay(date) ? date : this.next(date);
  }

  /** As `onOrAfter`, but undefined, and no refusal, where the answer lies in a year that the calendar lacks. */
  onOrAfterIfKnown(date: IsoDate): IsoDate | undefined {
    for (let day = date; this.years.has(yearOf(day)); day = addCalendarDays(day, 1)) {
      if (this.isTradingDay(day)) return day;
    }
    return undefined;
  }

  requireTradingDay(date: IsoDate, field?: string): void {
    if (this.isTradingDay(date)) return;
    const next = this.next(date);
    throw new Refusal(
      "NOT_A_TRADING_DAY",
      t(`${date} 不是交易日，下一交易日为 ${next}。`, `${date} is not a trading day. The next one is ${next}.`),
      { field },
    );
  }
}
