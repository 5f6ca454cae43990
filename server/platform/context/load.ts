import { sql } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { calendarChanges, calendarYears, closures, cutoffs, installation } from "@/db/schema/timetable";
import { present } from "@/lib/refusal";
import { Calendar, type CalendarChange } from "@/server/engine/calendar";
import { dateOf, inForce, type Moment } from "@/server/engine/dates";
import type { DepositoryContext, Rulebooks } from "./context";
import { EffectRecorder } from "./effect-recorder";

/** The database's clock, so that every web and worker process tells the same time. */
export const WALL_CLOCK = sql<Moment>`date_trunc('second', clock_timestamp() at time zone 'Asia/Shanghai')`;

/** For the platform's own work, such as a login or a notice, which never reaches the ledger or the register. */
export const NO_RULEBOOKS: Rulebooks = [];

export async function loadDayContext(tx: DepositoryTx, rulebooks: Rulebooks): Promise<DepositoryContext> {
  const [row] = await tx
    .select({
      mode: installation.mode,
      now: sql<Moment>`coalesce(${installation.sandboxNow}, ${WALL_CLOCK})`,
      caughtUpTo: installation.caughtUpTo,
      sandboxTarget: installation.sandboxTarget,
      years: sql<number[]>`array(select year from ${calendarYears})`,
      closed: sql<string>`(select coalesce(string_agg(date::text, ','), '') from ${closures})`,
      changedDays: sql<CalendarChange[]>`(
        select coalesce(json_agg(json_build_object('date', date, 'closed', closed, 'at', at::text) order by ${calendarChanges}.id), '[]')
        from ${calendarChanges})`,
      changedTimes: sql<
        (typeof cutoffs.$inferSelect)[]
      >`(select coalesce(json_agg(json_build_object('key', key, 'effectiveFrom', effective_from, 'isForOneDay', is_for_one_day, 'time', time)), '[]') from ${cutoffs})`,
    })
    .from(installation);
  const { years, closed, changedDays, changedTimes, ...state } = present(row, "the installation");

  return {
    ...state,
    tx,
    rulebooks,
    today: dateOf(state.now),
    effect: new EffectRecorder(),
    calendar: new Calendar(years, closed.split(","), changedDays),
    timeOf(cutoff, date) {
      const changes = changedTimes.filter(({ key }) => key === cutoff.key);
      const postponed = changes.find(({ isForOneDay, effectiveFrom }) => isForOneDay && effectiveFrom === date);
      return (
        (
          postponed ??
          inForce(
            changes.filter(({ isForOneDay }) => !isForOneDay),
            date,
          )
        )?.time ?? cutoff.time
      );
    },
  };
}
