import { dirname } from "node:path";
import { present } from "@/lib/refusal";
import { verifyDatabase } from "@/server/desk/verification";
import { offerDemoUsers, readInstallation } from "@/server/platform/access/installation";
import { parseScenario } from "@/server/sandbox/format";
import { runScenario } from "@/server/sandbox/runner";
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
  requireSound(await verifyDatabase(db));
  printJson(report);
  if (port === undefined) return;
  await Promise.all([offerDemoUsers(db), buildIfStale(lifetime)]);
  await lifetime.start(() => startWorker(url, db));
  await servePortal(lifetime, port, url, present(await readInstallation(db), "the installation"));
}
