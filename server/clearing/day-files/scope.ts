import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { IsoDate, Moment } from "@/server/engine/dates";
import type { ActorContext, Cutoff, DayContext } from "@/server/platform/context/context";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import type { DayFile, FileScope } from "./day-file";

/** The times of a day at which the file has been sent so far. */
function sendingTimes(ctx: DayContext, file: Pick<DayFile, "batches">, date: IsoDate): Moment[] {
  if (file.batches === "live" && date === ctx.today) return [ctx.now];
  return cutoffsOf(file)
    .map((cutoff) => momentOf(ctx, cutoff, date))
    .filter((moment) => moment <= ctx.caughtUpTo);
}

function cutoffsOf({ batches = [] }: Pick<DayFile, "batches">): Cutoff[] {
  return batches === "live" ? [DAY_END] : [...batches, DAY_END];
}

function latestDay(ctx: DayContext, file: Pick<DayFile, "batches">): IsoDate {
  const { calendar, today } = ctx;
  return calendar.isTradingDay(today) && sendingTimes(ctx, file, today).length > 0
    ? today
    : calendar.addTradingDays(today, -1);
}

export function scopeOf(ctx: ActorContext, file: Pick<DayFile, "batches">, date = latestDay(ctx, file)): FileScope {
  ctx.calendar.requireTradingDay(date, "date");
  const until = sendingTimes(ctx, file, date).at(-1);
  if (until)
    return {
      orgId: ctx.actor.orgId,
      date,
      nextDay: ctx.calendar.asKnownAt(until).next(date),
      since: momentOf(ctx, DAY_END, ctx.calendar.addTradingDays(date, -1)),
      until,
    };
  const due = momentOf(ctx, cutoffsOf(file)[0] ?? DAY_END, date);
  throw new Refusal("NOT_READY", t(`该文件于 ${due} 生成。`, `This file is ready at ${due}.`), { field: "date" });
}

/** The day given, which is refused if it has not ended. With none given, the last day that has ended. */
export const finishedDay = (ctx: ActorContext, date?: IsoDate): IsoDate => scopeOf(ctx, {}, date).date;
