import { Logger, runMigrations, runOnce } from "graphile-worker";
import { inject } from "vitest";
import { JOB_TASK } from "@/server/platform/jobs/queue";
import { requeueLostJobs, runQueuedJob } from "@/server/platform/jobs/runner";

export const urlOf = (db) => inject("postgresUrl").replace(/\w+$/, db.$client.options.database);

const optionsFor = (db) => ({
  connectionString: urlOf(db),
  noHandleSignals: true,
  logger: new Logger(() => () => {}),
});

/** Leaves the database as a worker that has run before would have. */
export const createQueue = (db) => runMigrations(optionsFor(db));

/** Has graphile-worker run the jobs that are in its queue, and stop. */
export const drainQueue = (db, call) =>
  runOnce({ ...optionsFor(db), taskList: { [JOB_TASK]: (payload) => runQueuedJob(db, call, payload) } });

/** What a worker that starts now does about jobs, without its timetable and alerts. */
export async function runWaitingJobs(db, call) {
  await createQueue(db);
  await requeueLostJobs(db);
  await drainQueue(db, call);
}
