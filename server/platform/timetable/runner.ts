import { and, eq, gte, sql } from "drizzle-orm";
import { type Db, type DepositoryTx, depositoryTransaction } from "@/db/client";
import { lockDay } from "@/db/locks";
import { installation, stepRuns } from "@/db/schema/timetable";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { addCalendarDays, dateOf, type IsoDate, type Moment, momentAt } from "@/server/engine/dates";
import type { DepositoryContext, Rulebooks } from "@/server/platform/context/context";
import { loadDayContext, NO_RULEBOOKS } from "@/server/platform/context/load";
import { logError, logEvent } from "@/server/platform/context/log";
import { raiseException, resolveExceptions } from "./exceptions";
import { announceStep } from "./progress";
import { momentOf, type Step, type StepCounts, stepsOfDay } from "./timetable";

export type DueStep = { step: Step; dueAt: Moment };

/** The steps due by `horizon` that have not run. It returns one day's at a time, starting with the earliest day. */
export async function nextDueSteps(ctx: DepositoryContext, steps: Step[], horizon: Moment): Promise<DueStep[]> {
  const from = dateOf(ctx.caughtUpTo);
  const runs = await ctx.tx
    .select({ date: stepRuns.date, step: stepRuns.step })
    .from(stepRuns)
    .where(gte(stepRuns.date, from));
  for (let date = from; date <= dateOf(horizon); date = addCalendarDays(date, 1)) {
    const due = stepsOfDay(ctx, steps, date).filter(
      ({ step, dueAt }) =>
        dueAt > ctx.caughtUpTo && dueAt <= horizon && !runs.some((run) => run.date === date && run.step === step.key),
    );
    if (due.length > 0) return due;
  }
  return [];
}

/** How long the next step has been due. Zero if none is. */
export async function secondsOverdue(ctx: DepositoryContext, steps: Step[]): Promise<number> {
  const [due] = await nextDueSteps(ctx, steps, ctx.now);
  if (!due) return 0;
  const [overdue] = await ctx.tx.execute<{ seconds: string }>(
    sql`select extract(epoch from ${ctx.now}::timestamp - ${due.dueAt}::timestamp) as seconds`,
  );
  return Number(overdue?.seconds);
}

/** Whether a day's step is behind us. */
export async function hasRun(ctx: DepositoryContext, step: Step, date: IsoDate): Promise<boolean> {
  if (momentOf(ctx, step.at, date) <= ctx.caughtUpTo) return true;
  return (await ctx.tx.$count(stepRuns, and(eq(stepRuns.date, date), eq(stepRuns.step, step.key)))) > 0;
}

export async function stepsRunOn(tx: DepositoryTx, date: IsoDate): Promise<Set<string>> {
  const runs = await tx.select({ step: stepRuns.step }).from(stepRuns).where(eq(stepRuns.date, date));
  return new Set(runs.map(({ step }) => step));
}

async function moveClock(
  ctx: DepositoryContext,
  { now, caughtUpTo }: { now: Moment; caughtUpTo: Moment },
): Promise<void> {
  await ctx.tx.update(installation).set({
    caughtUpTo: sql`greatest(${installation.caughtUpTo}, ${caughtUpTo})`,
    sandboxNow: ctx.mode === "sandbox" ? sql`greatest(${installation.sandboxNow}, ${now})` : null,
  });
}

const failureKey = ({ step, dueAt }: DueStep): string => `step:${dateOf(dueAt)}:${step.key}`;

/** A step that runs late still sees its due time as `now`. */
export async function runStep(ctx: DepositoryContext, { step, dueAt }: DueStep): Promise<StepCounts> {
  const date = dateOf(dueAt);
  const started = performance.now();
  const counts = await step.run({ ...ctx, now: dueAt, today: date, isAlone: true });
  await ctx.tx
    .insert(stepRuns)
    .values({ date, step: step.key, dueAt, durationMs: Math.round(performance.now() - started), ...counts });
  return counts;
}

/** Runs the due steps in one transaction, stopping after the first that finds work, so that its work commits by itself. */
async function runUntilOneWorks(
  ctx: DepositoryContext,
  due: DueStep[],
  onStart: (step: DueStep) => void,
): Promise<void> {
  const ran: DueStep[] = [];
  for (const next of due) {
    const { key } = next.step;
    onStart(next);
    ran.push(next);
    await announceStep(ctx.tx, key);
    const onStepProgress = (done: number): Promise<void> => announceStep(ctx.tx, `${key} ${Math.floor(done * 100)}`);
    const counts = await runStep({ ...ctx, onStepProgress }, next);
    if (counts.processed + counts.failed === 0) continue;
    logEvent("step", { step: key, dueAt: next.dueAt, ...counts });
    break;
  }
  const { dueAt } = present(ran.at(-1), "a step that ran");
  await resolveExceptions(ctx, ran.map(failureKey), t("重试成功", "Succeeded on a retry"));
  await moveClock(ctx, { now: dueAt, caughtUpTo: momentAt(dateOf(dueAt), "00:00") });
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
    raiseException(await loadDayContext(tx, NO_RULEBOOKS), { key: failureKey(due), code: "STEP_FAILED", message }),
  );
  return new Refusal("STEP_FAILED", message);
}

/** If no step is due, it also records that the timetable has caught up with the clock. */
async function findDue(
  tx: DepositoryTx,
  steps: Step[],
  rulebooks: Rulebooks,
): Promise<{ ctx: DepositoryContext; due: DueStep[] }> {
  const ctx = await loadDayContext(tx, rulebooks);
  const horizon = ctx.sandboxTarget && ctx.sandboxTarget > ctx.now ? ctx.sandboxTarget : ctx.now;
  const due = await nextDueSteps(ctx, steps, horizon);
  if (due.length === 0) await moveClock(ctx, { now: horizon, caughtUpTo: horizon });
  return { ctx, due };
}

/** Runs every step that is due, in order. Any number of processes may call it at once. A sandbox's clock moves with them. */
export async function runDueSteps(db: Db, steps: Step[], rulebooks: Rulebooks): Promise<void> {
  // Most calls find nothing due, so the first look is made without the day's lock, which holds up every firm's writes.
  const firstLook = await depositoryTransaction(db, "write", (tx) => findDue(tx, steps, rulebooks));
  let isBehind = firstLook.due.length > 0;
  let atOnce = steps.length;
  while (isBehind) {
    const started: DueStep[] = [];
    try {
      await depositoryTransaction(db, "write", async (tx) => {
        await lockDay(tx, "exclusive");
        const { ctx, due } = await findDue(tx, steps, rulebooks);
        isBehind = due.length > 0;
        if (isBehind) await runUntilOneWorks(ctx, due.slice(0, atOnce), (step) => started.push(step));
      });
    } catch (error) {
      const failed = started.at(-1);
      if (!failed) throw error;
      if (started.length === 1) throw await reportFailure(db, failed, error);
      // The failure also rolled back the steps before it. They run again, each in its own transaction, so that they stand.
      atOnce = 1;
    }
  }
}
