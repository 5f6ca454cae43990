import { between, eq, gt } from "drizzle-orm";
import { lockDay } from "@/db/locks";
import { calendarChanges, calendarYears, closures, cutoffs } from "@/db/schema/timetable";
import { distinct } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { yesOrNo } from "@/lib/labelled";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t, verbatim } from "@/lib/text";
import { type IsoDate, isWeekend, type TimeOfDay, yearOf } from "@/server/engine/dates";
import type { Cutoff, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { loadDayContext } from "@/server/platform/context/load";
import { farFrom } from "@/server/platform/validation/doubts/figures";
import { cutoffsOf } from "./lists";
import type { Timetable } from "./timetable";

export function requireFuture(ctx: DayContext, date: IsoDate, field: string): void {
  if (date > ctx.today) return;
  throw new Refusal(
    "DATE_NOT_IN_FUTURE",
    t(
      `${date} 已经开始或过去，请选择 ${ctx.today} 之后的日期。`,
      `${date} has begun or passed. Choose a date after ${ctx.today}.`,
    ),
    { field },
  );
}

export function requireNotPast(ctx: DayContext, date: IsoDate, field: string): void {
  if (date >= ctx.today) return;
  throw new Refusal(
    "DATE_IN_PAST",
    t(`${date} 已经过去，请选择 ${ctx.today} 或之后的日期。`, `${date} has passed. Choose ${ctx.today} or later.`),
    { field },
  );
}

/** Makes a change to the calendar, and then has each rulebook work out its pending dates again. */
export async function changeCalendar(
  ctx: DepositoryContext,
  manifests: readonly { redate?: (changed: DepositoryContext) => Promise<void> }[],
  change: () => Promise<void>,
): Promise<void> {
  // No order may work out a date from the old calendar while the new one is being applied.
  await lockDay(ctx.tx, "exclusive");
  await change();
  const changed = await loadDayContext(ctx.tx, ctx.rulebooks);
  for (const { redate } of manifests) await redate?.(changed);
}

const TRADING_DAY = t("交易日", "A trading day");
const CLOSED_DAY = t("休市", "Closed");

export async function setClosure(
  ctx: DepositoryContext,
  { date, closed }: { date: IsoDate; closed: boolean },
): Promise<void> {
  requireFuture(ctx, date, "date");
  if (isWeekend(date)) {
    throw new Refusal("WEEKEND", t(`${date} 是周末，从不开市。`, `${date} is a weekend day, which never trades.`), {
      field: "date",
    });
  }
  if (ctx.calendar.isTradingDay(date) !== closed) {
    throw new Refusal(
      "NO_CHANGE",
      closed
        ? t(`${date} 已是休市日。`, `${date} is already closed.`)
        : t(`${date} 已是交易日。`, `${date} is already a trading day.`),
      { field: "date" },
    );
  }
  ctx.effect.change(verbatim(date), closed ? TRADING_DAY : CLOSED_DAY, closed ? CLOSED_DAY : TRADING_DAY);
  if (closed) await ctx.tx.insert(closures).values({ date });
  else await ctx.tx.delete(closures).where(eq(closures.date, date));
  await ctx.tx.insert(calendarChanges).values({ date, closed, at: ctx.now });
}

/** The exchanges close on about 18 weekdays a year. Half as many, or half as many again, is a list gone wrong. */
const USUAL_CLOSURES = "18";
const CLOSURES_TOLERANCE = "0.5";

const doubtOfClosureCount = (count: number): Doubt | undefined =>
  farFrom({
    field: "closures",
    figure: { name: t("休市的工作日数", "The number of weekdays closed"), value: String(count) },
    comparedWith: { name: t("通常一年的休市工作日数", "that of a usual year"), value: USUAL_CLOSURES },
    tolerance: CLOSURES_TOLERANCE,
  });

type CalendarYear = { year: number; provisional: boolean; closures?: { date: IsoDate }[] };

/** Adds a year with its closures, or marks a known one as provisional or final. */
export async function setCalendarYear(
  { tx, effect }: DepositoryContext,
  { year, provisional, closures: given = [] }: CalendarYear,
): Promise<void> {
  const known = await tx
    .select()
    .from(closures)
    .where(between(closures.date, `${year}-01-01`, `${year}-12-31`))
    .limit(1);
  const dates = distinct(given.map(({ date }) => date)).filter((date) => !isWeekend(date));
  const stray = dates.find((date) => yearOf(date) !== year);
  if (stray)
    throw new Refusal("DATE_OUTSIDE_YEAR", t(`${stray} 不在 ${year} 年内。`, `${stray} is not in ${year}.`), {
      field: "closures",
    });
  if (known.length > 0 && dates.length > 0) {
    throw new Refusal(
      "YEAR_EXISTS",
      t(`${year} 年已有休市安排，请逐日调整。`, `${year} already has its closures. Change them day by day.`),
      { field: "closures" },
    );
  }
  if (known.length === 0 && dates.length === 0) {
    throw new Refusal(
      "CLOSURES_MISSING",
      t(`请列出 ${year} 年的休市工作日。`, `List the weekdays on which the market closes in ${year}.`),
      { field: "closures" },
    );
  }
  const [before] = await tx.select().from(calendarYears).where(eq(calendarYears.year, year));
  effect.change(terms.provisional, before && yesOrNo(before.provisional), yesOrNo(provisional));
  if (dates.length > 0) {
    effect.fact(t("休市的工作日", "Weekdays closed"), dates.toSorted().join(", "));
    effect.doubt(doubtOfClosureCount(dates.length));
  }
  await tx
    .insert(calendarYears)
    .values({ year, provisional })
    .onConflictDoUpdate({ target: calendarYears.year, set: { provisional } });
  if (dates.length > 0) await tx.insert(closures).values(dates.map((date) => ({ date })));
}

function requireInOrder({ timeOf }: DayContext, sequence: Cutoff[], date: IsoDate): void {
  for (const [index, earlier] of sequence.entries()) {
    const later = sequence[index + 1];
    if (!later) return;
    const first = timeOf(earlier, date);
    const second = timeOf(later, date);
    if (first <= second) continue;
    throw new Refusal(
      "TIME_OUT_OF_ORDER",
      t(
        `自 ${date} 起，“${earlier.label.zh}”（${first}）将晚于“${later.label.zh}”（${second}），请先调整另一时点。`,
        `From ${date}, "${earlier.label.en}" (${first}) would fall after "${later.label.en}" (${second}). Move the other one first.`,
      ),
      { field: "time" },
    );
  }
}

type CutoffChange = { cutoff: string; time: TimeOfDay; effectiveFrom: IsoDate };

export async function setCutoff(
  ctx: DepositoryContext,
  timetable: Timetable,
  { cutoff: key, time, effectiveFrom }: CutoffChange,
): Promise<void> {
  requireFuture(ctx, effectiveFrom, "effectiveFrom");
  if (time === "00:00")
    throw new Refusal("TIME_OUT_OF_ORDER", t("时点须晚于 00:00。", "The time must be after 00:00."), { field: "time" });
  const cutoff = present(
    cutoffsOf(timetable).find((known) => known.key === key),
    "a known cut-off",
  );
  ctx.effect.change(cutoff.label, ctx.timeOf(cutoff, effectiveFrom), time);
  await ctx.tx
    .insert(cutoffs)
    .values({ key, effectiveFrom, time })
    .onConflictDoUpdate({ target: [cutoffs.key, cutoffs.effectiveFrom, cutoffs.isForOneDay], set: { time } });

  const changed = await loadDayContext(ctx.tx, ctx.rulebooks);
  const comingChanges = await ctx.tx
    .selectDistinct({ date: cutoffs.effectiveFrom })
    .from(cutoffs)
    .where(gt(cutoffs.effectiveFrom, ctx.today));
  for (const { date } of comingChanges) {
    for (const sequence of timetable.sequences) requireInOrder(changed, sequence, date);
  }
}
