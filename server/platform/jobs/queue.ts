import { sql } from "drizzle-orm";
import { type Db, type DepositoryTx, depositoryTransaction } from "@/db/client";
import type { jobs } from "@/db/schema/access";

// The one queue is graphile-worker's. It holds one entry for each job that waits or runs.

/** The task that runs one job. Its payload is `{ jobId }`. */
export const JOB_TASK = "job";

/** The first worker to start on a database creates graphile-worker's schema. A backup does not include it. */
async function hasQueue(tx: DepositoryTx): Promise<boolean> {
  const schemas = await tx.execute(sql`select from pg_namespace where nspname = 'graphile_worker'`);
  return schemas.length > 0;
}

/**
 * The key makes this replace the job's earlier entry, if it has one, even one that a killed worker left locked. Jobs
 * are taken in the order in which they were started. With no queue yet, the first worker will call `requeueLostJobs`.
 */
export async function queueJob(
  tx: DepositoryTx,
  { id, startedAt }: Pick<typeof jobs.$inferSelect, "id" | "startedAt">,
): Promise<void> {
  if (!(await hasQueue(tx))) return;
  await tx.execute(sql`
    select graphile_worker.add_job(
      ${JOB_TASK},
      payload := json_build_object('jobId', ${id}::text),
      run_at := ${startedAt}::text::timestamptz,
      max_attempts := 1,
      job_key := ${id}
    )`);
}

/** Has a worker run one of its periodic tasks now. With no queue yet, the first worker will run it as it starts. */
export function wakeWorker(db: Db, task: string): Promise<void> {
  return depositoryTransaction(db, "write", async (tx) => {
    if (await hasQueue(tx)) await tx.execute(sql`select graphile_worker.add_job(${task}, max_attempts := 1)`);
  });
}
