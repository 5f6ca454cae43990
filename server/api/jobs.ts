import { and, eq, isNull, sql } from "drizzle-orm";
import { type Db, depositoryTransaction } from "@/db/client";
import { tryLockJob } from "@/db/locks";
import { jobs } from "@/db/schema/access";
import type { Progress } from "@/lib/progress";
import { present, Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { ActorContext } from "@/server/platform/context/context";
import { loadDayContext, NO_RULEBOOKS } from "@/server/platform/context/load";
import { logError } from "@/server/platform/context/log";
import { cappedRefusal } from "@/server/platform/validation/capped";
import { parse } from "@/server/platform/validation/schema";
import { requireAccess } from "./authorise";
import type { Listed } from "./operations";
import { asRefusal, type RequestContext } from "./trpc";
// A procedure that may take minutes runs in the worker, as its user, while the page watches its progress.

export const JOB_TASK = "jobs";
const REPORT_EVERY_MS = 500;

export type JobState = Pick<typeof jobs.$inferSelect, "progress" | "answer" | "refusal"> & { isFinished: boolean };

export async function startJob(
  { tx, actor }: ActorContext,
  operation: Listed,
  input: unknown,
): Promise<Reply & { jobId: string }> {
  requireAccess(actor, operation.access);
  if (!operation.isLong)
    throw new Refusal("NOT_A_JOB", t(`${operation.path} 须直接调用。`, `${operation.path} is called directly.`), {
      field: "path",
    });
  parse(operation.input, input);
  const [job] = await tx
    .insert(jobs)
    .values({ orgId: actor.orgId, userId: actor.userId, path: operation.path, input, token: actor.token })
    .returning({ jobId: jobs.id });
  return { ...present(job, "the new job"), message: t("已在后台开始。", "It has started in the background.") };
}

/** Where no worker has ever run, there is no queue to put it in, and the first to start will find it. */
export const wakeWorker = (db: Db, task = JOB_TASK): Promise<void> =>
  depositoryTransaction(db, "write", async (tx) => {
    const [queue] = await tx.execute(sql`select from pg_namespace where nspname = 'graphile_worker'`);
    if (queue) await tx.execute(sql`select graphile_worker.add_job(${task}, max_attempts := 1)`);
  });

export async function jobState({ tx, actor }: ActorContext, id: string): Promise<JobState> {
  const [job] = await tx
    .select()
    .from(jobs)
    .where(and(eq(jobs.id, id), eq(jobs.userId, actor.userId)));
  if (!job) throw new Refusal("NOT_FOUND", t("找不到该任务。", "That job was not found."));
  return { progress: job.progress, answer: job.answer, refusal: job.refusal, isFinished: job.finishedAt !== null };
}

export type Caller = (request: RequestContext, path: string, input: unknown) => Promise<unknown>;

type Job = typeof jobs.$inferSelect;
type JobOutcome = Pick<Job, "answer" | "refusal">;

const finishJob = (db: Db, { id, orgId, path }: Job, outcome: JobOutcome): Promise<void> =>
  depositoryTransaction(db, "write", async (tx) => {
    await tx
      .update(jobs)
      .set({ ...outcome, finishedAt: sql`now()` })
      .where(eq(jobs.id, id));
    // Whoever sent it may have closed the page.
    const message = outcome.refusal?.message ?? (outcome.answer as { result?: Reply }).result?.message;
    if (message && path.endsWith(".upload"))
      await notify(await loadDayContext(tx, NO_RULEBOOKS), [
        { orgId, message: t(`后台导入：${message.zh}`, `An upload in the background: ${message.en}`) },
      ]);
  });

async function runJob(db: Db, call: Caller, job: Job): Promise<void> {
  const { id, userId, path, input, token } = job;
  let reportedAt = 0;
  async function onProgress(progress: Progress): Promise<void> {
    if (progress.stage === "reading" && Date.now() - reportedAt < REPORT_EVERY_MS) return;
    reportedAt = Date.now();
    await depositoryTransaction(db, "write", (tx) => tx.update(jobs).set({ progress }).where(eq(jobs.id, id)));
  }
  const failed = (error: unknown): JobOutcome => ({
    answer: null,
    refusal: cappedRefusal(asRefusal(error, `job ${path}`).detail),
  });
  const outcome = await call({ db, userId, onProgress, token: token ?? undefined }, path, input).then(
    (answer) => ({ answer, refusal: null }),
    failed,
  );
  // An outcome may quote what jsonb cannot hold, such as a NUL. Left unfinished, the job would run again for ever.
  await finishJob(db, job, outcome).catch((error: unknown) => finishJob(db, job, failed(error)));
}

/** A job is claimed by a lock that dies with its process. Run again, its request id keeps it from booking twice. */
export async function runWaitingJobs(db: Db, call: Caller): Promise<void> {
  const unfinished = isNull(jobs.finishedAt);
  for (const { id } of await depositoryTransaction(db, "read", (tx) =>
    tx.select({ id: jobs.id }).from(jobs).where(unfinished).orderBy(jobs.startedAt),
  )) {
    await depositoryTransaction(db, "write", async (tx) => {
      const [job] = (await tryLockJob(tx, id))
        ? await tx
            .select()
            .from(jobs)
            .where(and(eq(jobs.id, id), unfinished))
        : [];
      if (job) await runJob(db, call, job);
    }).catch((error: unknown) => logError(error, `job ${id}`));
  }
}
