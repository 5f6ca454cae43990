import { gte, sql } from "drizzle-orm";
import { lockDay } from "@/db/locks";
import { organisations } from "@/db/schema/access";
import { cutoffs, stepRuns } from "@/db/schema/timetable";
import { present, Refusal } from "@/lib/refusal";
import { joinTexts, type Reply, t } from "@/lib/text";
import { type Moment, type TimeOfDay, timeOf } from "@/server/engine/dates";
import { notify } from "@/server/platform/access/inbox";
import type { Cutoff, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { loadDayContext, NO_RULEBOOKS } from "@/server/platform/context/load";
import { cutoffsOf } from "./lists";
import { DAY_END, momentOf, SETTLEMENT_TIME, type Timetable } from "./timetable";

const LAST_MINUTE = 24 * 60 - 1;

const minutesOf = (time: TimeOfDay): number => Number(time.slice(0, 2)) * 60 + Number(time.slice(3));
const timeAt = (minutes: number): TimeOfDay =>
  [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");

/**
 * The new time of the cut-off, and of each that must follow it and would be overtaken, which is delayed by as much.
 * Settlement moved from 16:00 to 18:30 takes the day's end from 17:00 to 19:30.
 */
function movedWith(ctx: DayContext, { sequences }: Timetable, first: Cutoff, time: TimeOfDay): Map<Cutoff, TimeOfDay> {
  const before = (cutoff: Cutoff): number => minutesOf(ctx.timeOf(cutoff, ctx.today));
  const delay = minutesOf(time) - before(first);
  const moved = new Map([[first, time]]);
  // A map's loop also visits what is added on the way.
  for (const [{ key }, to] of moved) {
    for (const sequence of sequences) {
      const place = sequence.findIndex((cutoff) => cutoff.key === key);
      for (const later of place < 0 ? [] : sequence.slice(place + 1)) {
        const isOvertaken = before(later) < minutesOf(to) || (before(later) === minutesOf(to) && delay > 0);
        if (isOvertaken && ![...moved.keys()].some((known) => known.key === later.key))
          moved.set(later, timeAt(Math.min(before(later) + delay, LAST_MINUTE)));
      }
    }
  }
  return moved;
}

/** Whether no step due at or after this moment has run. The steps lag behind the clock after an outage or a failed step. */
const isUnreached = async ({ tx, caughtUpTo }: DepositoryContext, moment: Moment): Promise<boolean> =>
  moment > caughtUpTo && (await tx.$count(stepRuns, gte(stepRuns.dueAt, moment))) === 0;

function canReopen({ windows }: Timetable, { key }: Cutoff): boolean {
  const closingTimes = windows
    .filter((window) => window.canReopen)
    .flatMap(({ periods }) => periods.map(([_opens, closes]) => closes));
  return [SETTLEMENT_TIME, DAY_END, ...closingTimes].some((reopenable) => reopenable.key === key);
}

/** For today alone. A cut-off that has passed can be postponed only if it can reopen and no step has run since. */
export async function postponeCutoff(
  { tx, effect }: DepositoryContext,
  timetable: Timetable,
  { cutoff: key, time, reason }: { cutoff: string; time: TimeOfDay; reason: string },
): Promise<Reply> {
  await lockDay(tx, "exclusive");
  const ctx = await loadDayContext(tx, NO_RULEBOOKS);
  const { today } = ctx;
  ctx.calendar.requireTradingDay(today);
  const cutoff = present(
    cutoffsOf(timetable).find((known) => known.key === key),
    "a known cut-off",
  );
  const was = ctx.timeOf(cutoff, today);
  const due = momentOf(ctx, cutoff, today);
  if (due <= ctx.now && !(canReopen(timetable, cutoff) && (await isUnreached(ctx, due)))) {
    throw new Refusal(
      "CUTOFF_PASSED",
      t(
        `今日的“${cutoff.label.zh}”（${was}）已过，不能再推迟。`,
        `Today's "${cutoff.label.en}" (${was}) has passed, and can no longer be postponed.`,
      ),
      { field: "cutoff" },
    );
  }
  const floor = due <= ctx.now ? timeOf(ctx.now) : was;
  if (time <= floor)
    throw new Refusal("TIME_OUT_OF_ORDER", t(`新的时点须晚于 ${floor}。`, `The new time must be after ${floor}.`), {
      field: "time",
    });

  const moved = [...movedWith(ctx, timetable, cutoff, time)];
  for (const [item, to] of moved) effect.change(item.label, ctx.timeOf(item, today), to);
  await tx
    .insert(cutoffs)
    .values(
      moved.map(([{ key: movedKey }, to]) => ({ key: movedKey, effectiveFrom: today, isForOneDay: true, time: to })),
    )
    .onConflictDoUpdate({
      target: [cutoffs.key, cutoffs.effectiveFrom, cutoffs.isForOneDay],
      set: { time: sql`excluded.time` },
    });

  const changes = joinTexts(
    moved.map(([item, to]) => {
      const from = ctx.timeOf(item, today);
      return t(`${item.label.zh} ${from} → ${to}`, `${item.label.en} ${from} → ${to}`);
    }),
    "; ",
  );
  const message = t(
    `${today} 的时点推迟：${changes.zh}。原因：${reason}`,
    `Postponed on ${today}: ${changes.en}. Reason: ${reason}`,
  );
  const firms = await tx.select({ orgId: organisations.id }).from(organisations);
  await notify(
    ctx,
    firms.map(({ orgId }) => ({ orgId, message })),
  );
  return { message };
}
