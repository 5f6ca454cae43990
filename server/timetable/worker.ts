import { Logger, parseCronItems, run } from "graphile-worker";
import type { Db } from "@/db/client";
import { logError } from "@/server/context/log";
import { runDueSteps } from "./runner";
import type { Step } from "./timetable";

const TASK = "timetable";

/**
 * Ticks once a minute and once at start. A tick runs whatever is due, so it needs no retry and no queue:
 * one lost with its worker is made good by the next.
 */
export async function startWorker(url: string, db: Db, steps: Step[]): Promise<{ stop: () => Promise<void> }> {
  const runner = await run({
    connectionString: url,
    concurrency: 1,
    maxPoolSize: 3,
    noHandleSignals: true,
    logger: new Logger(() => (level, message) => {
      if (level === "error") logError(new Error(message), "worker");
    }),
    parsedCronItems: parseCronItems([
      { task: TASK, match: "* * * * *", options: { backfillPeriod: 0, maxAttempts: 1 } },
    ]),
    taskList: { [TASK]: () => runDueSteps(db, steps).catch((error: unknown) => logError(error, "timetable")) },
  });
  await runner.addJob(TASK, {}, { maxAttempts: 1 });
  return { stop: () => runner.stop() };
}
