import { and, eq, gte } from "drizzle-orm";
import { type Db, depositoryTransaction } from "@/db/client";
import { lockDay } from "@/db/locks";
import { installation, stepRuns } from "@/db/schema/timetable";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/context/context";
import { loadDayContext } from "@/server/context/load";
import { logError } from "@/server/context/log";
import { addCalendarDays, dateOf, type IsoDate, laterOf, type Moment, momentAt } from "@/server/engine/dates";
import { raiseException, resolveExceptions } from "./exceptions";
import { momentOf, type Step, stepsOfDay } from "./timetable";

type DueStep = { step: Step; dueAt: Moment };

async function nextDueStep(ctx: DayContext, steps: Step[], horizon: Moment): Promise<DueStep | undefined> {
  const from = dateOf(ctx.caughtUpTo);
  const runs = await ctx.tx
    .select({ date: stepRuns.date, step: stepRuns.step })
    .from(stepRuns)
    .where(gte(stepRuns.date, from));
  for (let date = from; date <= dateOf(horizon); date = addCalendarDays(date, 1)) {
    const next = stepsOfDay(ctx, steps, date).find(
      ({ step, dueAt }) =>
        dueAt > ctx.caughtUpTo && dueAt <= horizon && !runs.some((run) => run.date === date && run.step === step.key),
    );
    if (next) return next;
  }
  return undefined;
}

/** Whether a day's step is behind us. Call it as the depository. */
export async function hasRun(ctx: DayContext, step: Step, date: IsoDate): Promise<boolean> {
  if (momentOf(ctx, step.at, date) <= ctx.caughtUpTo) return true;
  return (await ctx.tx.$count(stepRuns, and(eq(stepRuns.date, date), eq(stepRuns.step, step.key)))) > 0;
}

async function moveClock(ctx: DayContext, { now, caughtUpTo }: { now: Moment; caughtUpTo: Moment }): Promise<void> {
  await ctx.tx.update(installation).set({
    caughtUpTo: laterOf(ctx.caughtUpTo, caughtUpTo),
    sandboxNow: ctx.mode === "sandbox" ? laterOf(ctx.now, now) : null,
  });
}

const failureKey = ({ step, dueAt }: DueStep): string => `step:${dateOf(dueAt)}:${step.key}`;

async function runStep(ctx: DayContext, due: DueStep): Promise<void> {
  const { step, dueAt } = due;
  const date = dateOf(dueAt);
  const started = performance.now();
  // A step that runs late still acts as of its own time.
  const counts = await step.run({ ...ctx, now: dueAt, today: date });
  await ctx.tx
    .insert(stepRuns)
    .values({ date, step: step.key, dueAt, durationMs: Math.round(performance.now() - started), ...counts });
  await resolveExceptions(ctx, [failureKey(due)], t("重试成功", "Succeeded on a retry"));
  await moveClock(ctx, { now: dueAt, caughtUpTo: momentAt(date, "00:00") });
}

async function reportFailure(db: Db, due: DueStep, error: unknown): Promise<Refusal> {
  if (!(error instanceof Refusal)) logError(error, `step ${due.step.key}`);
  const cause =
    error instanceof Refusal ? error.detail.message : t("详情见服务器日志。", "The server's log has the details.");
  const message = t(
    `${due.dueAt} 的“${due.step.label.zh}”未能完成，未记任何账，其后的步骤在等待。${cause.zh}`,
    `"${due.step.label.en}", due at ${due.dueAt}, did not finish. It booked nothing, and later steps are waiting. ${cause.en}`,
  );
  await depositoryTransaction(db, "write", async (tx) =>
    raiseException(await loadDayContext(tx), { key: failureKey(due), code: "STEP_FAILED", message }),
  );
  return new Refusal("STEP_FAILED", message);
}

/**
 * Runs every step that is due, in order, each in its own transaction. Any number of processes may call it at once.
 * In a sandbox, `until` carries the clock forward through the steps on the way.
 */
export async function runDueSteps(db: Db, steps: Step[], until?: Moment): Promise<void> {
  let due: DueStep | undefined;
  try {
    do {
      due = undefined;
      await depositoryTransaction(db, "write", async (tx) => {
        await lockDay(tx, "exclusive");
        const ctx = await loadDayContext(tx);
        const horizon = ctx.mode === "sandbox" && until ? until : ctx.now;
        due = await nextDueStep(ctx, steps, horizon);
        if (due) await runStep(ctx, due);
        else await moveClock(ctx, { now: horizon, caughtUpTo: horizon });
      });
    } while (due);
  } catch (error) {
    throw due ? await reportFailure(db, due, error) : error;
  }
}
