import { join } from "node:path";
import type { Db } from "@/db/client";
import { present } from "@/lib/refusal";
import { type Installation, install, offerDemoUsers, readInstallation } from "@/server/platform/access/installation";
import { logEventsToo } from "@/server/platform/context/log";
import { parseScenario } from "@/server/sandbox/format";
import { runScenario } from "@/server/sandbox/runner";
import { dataDir, migrateAndOpen, type OpenDatabase, reachServer } from "../database";
import { progress, ROOT, readJson, refuse } from "../io";
import type { Lifetime } from "../lifetime";
import { buildIfStale, portalPort, servePortal } from "../portal";
import { startWorker } from "../worker";

const DEMO = join(ROOT, "examples/demo");

/** The demo users are offered last, so a sandbox without them was cut short while it was being seeded. */
async function prepareSandbox(db: Db, installation: Installation | undefined): Promise<void> {
  if (installation?.demoLogins.length) return;
  progress("Seeding the demo market…");
  await runScenario(db, parseScenario(await readJson(join(DEMO, "scenario.json"))), DEMO);
  await offerDemoUsers(db);
}

async function prepare(lifetime: Lifetime, live: boolean): Promise<OpenDatabase> {
  const server = await reachServer(lifetime);
  // Before migrating: the other process may be of an older release.
  if (!server.isOurs) throw refuse("ALREADY_RUNNING", `Another jiesuan process is using ${dataDir()}.`);
  const database = await migrateAndOpen(lifetime, server);
  const { db } = database;
  const installation = await readInstallation(db);
  if (!live && installation?.mode !== "live") await prepareSandbox(db, installation);
  else if (await install(db, { mode: "live" })) progress("Make the first administrator with: jiesuan admin LOGIN");
  return database;
}

export async function start(lifetime: Lifetime, { live, hold }: { live: boolean; hold: boolean }): Promise<void> {
  const port = await portalPort();
  const [{ db, url }] = await Promise.all([prepare(lifetime, live), buildIfStale(lifetime)]);
  const installation = present(await readInstallation(db), "the installation");
  if (installation.mode === "live") logEventsToo();
  if (hold) progress("On hold: no step, long upload or alert runs here until you start again without --hold.");
  await Promise.all([
    hold || lifetime.start(() => startWorker(url, db)),
    servePortal(lifetime, port, url, installation),
  ]);
}
