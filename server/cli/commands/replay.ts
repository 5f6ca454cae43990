import { dirname } from "node:path";
import { depositoryTransaction } from "@/db/client";
import { present } from "@/lib/refusal";
import { offerDemoUsers, readInstallation } from "@/server/platform/access/installation";
import { parseScenario } from "@/server/sandbox/format";
import { runScenario } from "@/server/sandbox/runner";
import { verifyLedger } from "@/server/settlement/verify";
import { openThrowaway } from "../database";
import { printJson, readJson, userPath } from "../io";
import type { Lifetime } from "../lifetime";
import { buildIfStale, portalPort, servePortal } from "../portal";
import { startWorker } from "../worker";
import { requireSound } from "./verify";

export async function replay(lifetime: Lifetime, file: string, { serve }: { serve: boolean }): Promise<void> {
  const scenario = parseScenario(await readJson(file));
  const port = serve ? await portalPort() : undefined;
  const { db, url } = await openThrowaway(lifetime);
  const report = await runScenario(db, scenario, dirname(userPath(file)));
  requireSound(await depositoryTransaction(db, "read", verifyLedger));
  printJson(report);
  if (port === undefined) return;
  await Promise.all([offerDemoUsers(db), buildIfStale(lifetime)]);
  await lifetime.start(() => startWorker(url, db));
  await servePortal(lifetime, port, url, present(await readInstallation(db), "the installation"));
}
