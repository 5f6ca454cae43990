import { and, eq, type SQL, sql } from "drizzle-orm";
import { rehearse } from "@/db/client";
import { accounts } from "@/db/schema/register";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type IsoDate, momentAt } from "@/server/engine/dates";
import type { Units } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { type DueStep, nextDueSteps, runStep } from "@/server/platform/timetable/runner";
import type { StepCounts } from "@/server/platform/timetable/timetable";
import { isCashAccount } from "@/server/register/cash/cash";
import { timetable } from "@/server/rulebooks";
import { supposeCashAdded } from "@/server/settlement/rehearsed-cash";

// A rehearsal is the timetable's own steps, run ahead of time in a transaction that is undone.

/** Every firm's writes wait for a rehearsal, and are refused after 15 seconds. So it must give up well before then. */
const LONGEST_MS = 10_000;
const QUERY_CANCELLED = "57014";

const tooLong = (): Refusal =>
  new Refusal(
    "TOO_LARGE_TO_REHEARSE",
    t(
      "待处理的业务量过大，无法在不耽误其他机构的前提下完成演算。请减少天数，或查看“今日”页的估算。",
      "There is too much business to rehearse without holding others up. Try fewer days, or use the estimate on Today.",
    ),
  );

export type RanStep = DueStep & StepCounts;
type Watcher = NonNullable<DayContext["rehearsal"]>;

/** Runs `play` and then undoes it, so each call starts from things as they stand. `runThrough` runs the steps to the end of a day. */
export type Rehearse = <T>(
  play: (runThrough: (lastDay: IsoDate, watcher: Watcher) => Promise<RanStep[]>) => Promise<T>,
) => Promise<T>;

/** The caller holds the day's lock alone, and must show a firm its own figures only. */
export function withRehearsals<T>(ctx: DepositoryContext, work: (once: Rehearse) => Promise<T>): Promise<T> {
  const deadline = Date.now() + LONGEST_MS;
  const steps = timetable.steps.filter(({ phase }) => phase !== "verification");
  const requireTime = (): void => {
    if (Date.now() > deadline) throw tooLong();
  };

  async function runThrough(lastDay: IsoDate, { performs, watch }: Watcher): Promise<RanStep[]> {
    const rehearsal: Watcher = {
      performs,
      watch(book, at) {
        requireTime();
        watch(book, at);
      },
    };
    const ran: RanStep[] = [];
    for (;;) {
      const due = await nextDueSteps(ctx, steps, momentAt(lastDay, "23:59"));
      if (due.length === 0) return ran;
      await ctx.tx.execute(
        sql`select set_config('statement_timeout', ${String(Math.max(deadline - Date.now(), 1))}, true)`,
      );
      for (const next of due) {
        requireTime();
        ran.push({ ...next, ...(await runStep({ ...ctx, rehearsal }, next)) });
      }
    }
  }
  return work((play) => rehearse(ctx.tx, () => play(runThrough))).catch(
    (error: { code?: string; cause?: { code?: string } }) => {
      throw (error.cause ?? error).code === QUERY_CANCELLED ? tooLong() : error;
    },
  );
}

/** Adds to each open cash account that the predicate `which` selects. */
export function addCash({ tx }: DepositoryContext, which: SQL | undefined, amount: Units): Promise<void> {
  return supposeCashAdded(tx, and(isCashAccount, eq(accounts.status, "open"), which), amount);
}

export const lastDayOf = ({ calendar, today }: DayContext, days: number): IsoDate =>
  calendar.addTradingDays(calendar.onOrAfter(today), days);
