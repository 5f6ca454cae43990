import type { ChildProcess } from "node:child_process";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { progress } from "./io";

const POLL_MS = 50;
const PATIENCE_MS = 120_000;
const SAY_SO_AFTER_MS = 10_000;
const STATUS_LINE = 7;

const isRecovering = async (cluster: string): Promise<boolean> =>
  (await readFile(join(cluster, "postmaster.pid"), "utf8").catch(() => "")).split("\n")[STATUS_LINE]?.trim() ===
  "starting";

/**
 * What `reach` finds once a new server answers, or nothing if it dies first. A recovery takes as long as it takes,
 * since one that is interrupted starts over. Patience runs out only with a server that is up and will not let us in.
 */
export async function untilAnswering<T>(
  child: ChildProcess,
  cluster: string,
  reach: () => Promise<T | undefined>,
  patienceMs = PATIENCE_MS,
): Promise<T | undefined> {
  let deadline = Date.now() + patienceMs;
  let sayAt = Date.now() + SAY_SO_AFTER_MS;
  for (; child.pid && child.exitCode === null && child.signalCode === null; await delay(POLL_MS)) {
    const found = await reach();
    if (found) return found;
    if (await isRecovering(cluster)) deadline = Date.now() + patienceMs;
    if (Date.now() > deadline) break;
    if (Date.now() > sayAt) {
      progress("Waiting for PostgreSQL, which may be recovering from a crash; postgres.log says how far it is…");
      sayAt = Number.POSITIVE_INFINITY;
    }
  }
  return undefined;
}
