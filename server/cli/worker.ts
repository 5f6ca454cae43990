import { Logger, parseCronItems, run, type TaskList } from "graphile-worker";
import type { Db } from "@/db/client";
import { callProcedure } from "@/server/api/call";
import { ALERT_TASK, sendAlerts } from "@/server/desk/alerts";
import { logError } from "@/server/platform/context/log";
import { JOB_TASK } from "@/server/platform/jobs/queue";
import { LOST_JOBS_TASK, requeueLostJobs, runQueuedJob } from "@/server/platform/jobs/runner";
import { runDueSteps } from "@/server/platform/timetable/runner";
import { manifests, timetable } from "@/server/rulebooks";
import { type Service, supervise } from "./supervise";
import { workerUrl } from "./worker-url";

const TIMETABLE_TASK = "timetable";

const EVERY_MINUTE = "* * * * *";
const EVERY_FIVE_MINUTES = "*/5 * * * *";

/**
 * It does whatever is waiting, on its cron schedule and once when a worker starts. So it needs no retry: a run that is
 * lost with its worker is made good by the next.
 */
type PeriodicTask = { task: string; schedule: string; work: () => Promise<void> };

const periodicTasks = (db: Db): PeriodicTask[] => [
  { task: TIMETABLE_TASK, schedule: EVERY_MINUTE, work: () => runDueSteps(db, timetable.steps, manifests) },
  { task: ALERT_TASK, schedule: EVERY_FIVE_MINUTES, work: () => sendAlerts(db) },
  { task: LOST_JOBS_TASK, schedule: EVERY_MINUTE, work: () => requeueLostJobs(db) },
];

export async function runWorker(url: string, db: Db): Promise<Service> {
  const periodic = periodicTasks(db);
  const taskList: TaskList = { [JOB_TASK]: (payload) => runQueuedJob(db, callProcedure, payload) };
  for (const { task, work } of periodic) taskList[task] = () => work().catch((error: unknown) => logError(error, task));
  const runner = await run({
    connectionString: await workerUrl(url, db),
    concurrency: 3,
    maxPoolSize: 4,
    noHandleSignals: true,
    logger: new Logger(() => (level, message) => {
      if (level === "error") logError(new Error(message), "worker");
    }),
    parsedCronItems: parseCronItems(
      periodic.map(({ task, schedule }) => ({
        task,
        match: schedule,
        options: { backfillPeriod: 0, maxAttempts: 1 },
      })),
    ),
    taskList,
  });
  const stop = (): Promise<void> => runner.stop().catch(() => {});
  for (const { task } of periodic)
    await runner.addJob(task, {}, { maxAttempts: 1 }).catch((error: unknown) => logError(error, "worker"));
  return { ended: runner.promise, stop };
}

export function startWorker(url: string, db: Db): Promise<Service> {
  // When the database goes away, graphile-worker leaves some of its own promises rejected, which would end this process.
  process.on("unhandledRejection", (error) => logError(error, "worker"));
  return supervise("The worker", () => runWorker(url, db));
}
