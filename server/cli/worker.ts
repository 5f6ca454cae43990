import { Logger, parseCronItems, run } from "graphile-worker";
import type { Db } from "@/db/client";
import { callProcedure } from "@/server/api/call";
import { JOB_TASK, runWaitingJobs } from "@/server/api/jobs";
import { ALERT_TASK, sendAlerts } from "@/server/desk/alerts";
import { logError } from "@/server/platform/context/log";
import { runDueSteps } from "@/server/platform/timetable/runner";
import { manifests, timetable } from "@/server/rulebooks";
import { type Service, supervise } from "./supervise";
import { workerUrl } from "./worker-url";

const TIMETABLE_TASK = "timetable";

/**
 * Each task does whatever is waiting, on a timer and once at start. So it needs no retry and holds no queue:
 * a run that is lost with its worker is made good by the next.
 */
async function runWorker(url: string, db: Db): Promise<Service> {
  const tasks: Record<string, () => Promise<void>> = {
    [TIMETABLE_TASK]: () => runDueSteps(db, timetable.steps, manifests),
    [ALERT_TASK]: () => sendAlerts(db),
    [JOB_TASK]: () => runWaitingJobs(db, callProcedure),
  };
  const runner = await run({
    connectionString: await workerUrl(url, db),
    concurrency: 3,
    maxPoolSize: 4,
    noHandleSignals: true,
    logger: new Logger(() => (level, message) => {
      if (level === "error") logError(new Error(message), "worker");
    }),
    parsedCronItems: parseCronItems(
      Object.keys(tasks).map((task) => ({
        task,
        match: task === ALERT_TASK ? "*/5 * * * *" : "* * * * *",
        options: { backfillPeriod: 0, maxAttempts: 1 },
      })),
    ),
    taskList: Object.fromEntries(
      Object.entries(tasks).map(([name, work]) => [
        name,
        () => work().catch((error: unknown) => logError(error, name)),
      ]),
    ),
  });
  const stop = (): Promise<void> => runner.stop().catch(() => {});
  for (const task of Object.keys(tasks))
    await runner.addJob(task, {}, { maxAttempts: 1 }).catch((error: unknown) => logError(error, "worker"));
  return { ended: runner.promise, stop };
}

export function startWorker(url: string, db: Db): Promise<Service> {
  // When the database goes away, graphile-worker leaves some of its own promises rejected, which would end this process.
  process.on("unhandledRejection", (error) => logError(error, "worker"));
  return supervise("The worker", () => runWorker(url, db));
}
