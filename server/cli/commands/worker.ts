import { logEventsToo } from "@/server/platform/context/log";
import { openInstalled } from "../database";
import { progress } from "../io";
import type { Lifetime } from "../lifetime";
import { startWorker } from "../worker";

export async function worker(lifetime: Lifetime): Promise<void> {
  const { db, url } = await openInstalled(lifetime);
  logEventsToo();
  const { ended } = await lifetime.start(() => startWorker(url, db));
  progress("The worker is ready. Ctrl-C stops it.");
  await ended;
}
