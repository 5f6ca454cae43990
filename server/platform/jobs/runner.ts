import { and, eq, isNull, sql } from "drizzle-orm";
import { z } from "zod";
import { type Db, type DepositoryTx, depositoryTransaction } from "@/db/client";
import { tryLockJob } from "@/db/locks";
import { jobs } from "@/db/schema/access";
import type { Progress } from "@/lib/progress";
import { type Reply, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import { asRefusal } from "@/server/platform/context/as-refusal";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import { loadDayContext, NO_RULEBOOKS } from "@/server/platform/context/load";
import { logError } from "@/server/platform/context/log";
import { cappedRefusal } from "@/server/platform/validation/capped";
import { queueJob } from "./queue";
import type { Job } from "./records";

/** The periodic task that calls `requeueLostJobs`. */
export const LOST_JOBS_TASK = "jobs";

const REPORT_EVERY_MS = 500;

const jobPayload = z.object({ jobId: z.uuid() });

type JobRequest = { db: Db } & Pick<Actor, "userId" | "token"> & Pick<ActorContext, "onProgress">;

/** Calls a procedure by its path, with every check that a request gets. */
export type Caller = (request: JobRequest, path: string, input: unknown) => Promise<unknown>;

type JobOutcome = Pick<Job, "answer" | "refusal">;

function finishJob(db: Db, { id, orgId, path }: Job, outcome: JobOutcome): Promise<void> {
  return depositoryTransaction(db, "write", async (tx) => {
    await tx
      .update(jobs)
      .set({ ...outcome, finishedAt: sql`now()` })
      .where(eq(jobs.id, id));
    // Whoever sent an upload may have closed the page, so its result also goes to the firm's inbox.
    const message = outcome.refusal?.message ?? (outcome.answer as { result?: Reply }).result?.message;
    if (!message || !path.endsWith(".upload")) return;
    await notify(await loadDayContext(tx, NO_RULEBOOKS), [
      { orgId, message: t(`后台导入：${message.zh}`, `An upload in the background: ${message.en}`) },
    ]);
  });
}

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
  // An outcome may quote what jsonb cannot hold, such as a NUL. Left unfinished, the job would be queued again for ever.
  await finishJob(db, job, outcome).catch((error: unknown) => finishJob(db, job, failed(error)));
}

/**
 * Does `work` unless the job has finished, was cancelled, or is running elsewhere. A running job is known by an advisory
 * lock, which PostgreSQL releases as soon as its worker's connection ends.
 */
async function ifIdle(db: Db, id: string, work: (tx: DepositoryTx, job: Job) => Promise<void>): Promise<void> {
  try {
    await depositoryTransaction(db, "write", async (tx) => {
      if (!(await tryLockJob(tx, id))) return;
      const [job] = await tx
        .select()
        .from(jobs)
        .where(and(eq(jobs.id, id), isNull(jobs.finishedAt)));
      if (job) await work(tx, job);
    });
  } catch (error) {
    logError(error, `job ${id}`);
  }
}

/** If a worker is killed after booking, the job runs again, and the request id in its input stops a second booking. */
export function runQueuedJob(db: Db, call: Caller, payload: unknown): Promise<void> {
  const { jobId } = jobPayload.parse(payload);
  return ifIdle(db, jobId, (_tx, job) => runJob(db, call, job));
}

/**
 * Queues each unfinished job that no worker is running. That covers a job whose worker was killed, which graphile-worker
 * would leave locked for four hours, and one with no entry in the queue: from a backup, from an earlier release, or
 * started before any worker had run. A job that is only waiting its turn keeps its one entry and its place.
 */
export async function requeueLostJobs(db: Db): Promise<void> {
  const unfinished = await depositoryTransaction(db, "read", (tx) =>
    tx.select({ id: jobs.id }).from(jobs).where(isNull(jobs.finishedAt)).orderBy(jobs.startedAt),
  );
  for (const { id } of unfinished) await ifIdle(db, id, queueJob);
}
