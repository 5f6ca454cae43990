import { Logger, parseCronItems, run } from "graphile-worker";
import type { Db } from "@/db/client";
import { callProcedure } from "@/server/api/call";
import { JOB_TASK, runWaitingJobs } from "@/server/api/jobs";
import { timetable } from "@/server/business";
import { logError } from "@/server/context/log";
import { runDueSteps } from "@/server/timetable/runner";

const TIMETABLE_TASK = "timetable";

/**
 * Each task does whatever is waiting, once a minute and once at start. So it needs no retry and holds no queue:
 * a run that is lost with its worker is made good by the next.
 */
export async function startWorker(url: string, db: Db): Promise<{ stop: () => Promise<void> }> {
  const tasks: Record<string, () => Promise<void>> = {
    [TIMETABLE_TASK]: () => runDueSteps(db, timetable.steps),
    [JOB_TASK]: () => runWaitingJobs(db, callProcedure),
  };
  const runner = await run({
    connectionString: url,
    concurrency: 3,
    maxPoolSize: 4,
    noHandleSignals: true,
    logger: new Logger(() => (level, message) => {
      if (level === "error") logError(new Error(message), "worker");
    }),
    parsedCronItems: parseCronItems(
      Object.keys(tasks).map((task) => ({ task, match: "* * * * *", options: { backfillPeriod: 0, maxAttempts: 1 } })),
    ),
    taskList: Object.fromEntries(
      Object.entries(tasks).map(([name, work]) => [
        name,
        () => work().catch((error: unknown) => logError(error, name)),
      ]),
    ),
  });
  for (const task of Object.keys(tasks)) await runner.addJob(task, {}, { maxAttempts: 1 });
  return { stop: () => runner.stop() };
}
