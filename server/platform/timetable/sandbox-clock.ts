import { installation } from "@/db/schema/timetable";
import { Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import { calendarDaysBetween, dateOf, type Moment } from "@/server/engine/dates";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";

const LONGEST_JUMP_DAYS = 370;

function requireReachable({ mode, now, caughtUpTo, today, calendar }: DayContext, to: Moment): void {
  if (mode !== "sandbox")
    throw new Refusal("SANDBOX_ONLY", t("正式环境使用真实时间。", "A live depository runs on the real clock."));
  const field = "to";
  // A request can be booked a second after the time at which the clock rests, and may still ask for that time.
  if (to < now && to !== caughtUpTo)
    throw new Refusal(
      "CLOCK_ONLY_ADVANCES",
      t(`时钟只能向前，现在是 ${now}。`, `The clock only moves forward, and it is ${now}.`),
      { field },
    );
  if (calendarDaysBetween(today, dateOf(to)) > LONGEST_JUMP_DAYS) {
    throw new Refusal(
      "OUT_OF_RANGE",
      t(`一次至多推进 ${LONGEST_JUMP_DAYS} 天。`, `It moves at most ${LONGEST_JUMP_DAYS} days at a time.`),
      { field },
    );
  }
  // This refuses a date in a year that the calendar lacks.
  calendar.onOrAfter(dateOf(to));
}

/** Only records where the clock is to go. `runDueSteps` then moves it there, running each step on the way. */
export async function setClockTarget(ctx: DepositoryContext, { to }: { to: Moment }): Promise<Reply> {
  requireReachable(ctx, to);
  ctx.effect.aside(t("现在", "It is now"), ctx.now);
  await ctx.tx.update(installation).set({ sandboxTarget: to });
  return { message: t(`现在是 ${to}。`, `It is now ${to}.`) };
}
