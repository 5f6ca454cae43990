import { readInstallation } from "@/server/access/installation";
import { logEventsToo } from "@/server/context/log";
import { openDatabase } from "../database";
import { progress, refuse } from "../io";
import type { Lifetime } from "../lifetime";
import { startWorker } from "../worker";

export async function worker(lifetime: Lifetime): Promise<void> {
  const { db, url } = await openDatabase(lifetime, { mustExist: true });
  if (!(await readInstallation(db))) throw refuse("NO_DATABASE", "The database is empty. Start the portal first.");
  logEventsToo();
  const { ended } = await lifetime.start(() => startWorker(url, db));
  progress("The worker is ready. Ctrl-C stops it.");
  await ended;
}
