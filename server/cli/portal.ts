import { type ChildProcess, fork } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdir, readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import type { Installation } from "@/server/platform/access/installation";
import { logEvent } from "@/server/platform/context/log";
import { IS_PACKAGE, progress, ROOT, refuse } from "./io";
import type { Lifetime } from "./lifetime";
import { freePort, LOOPBACK } from "./ports";
import { type Service, supervise } from "./supervise";

const SOURCE_FOLDERS = ["app", "db", "lib", "server"];
const SOURCE_FILES = ["next.config.mjs", "proxy.ts", "package.json", "package-lock.json", "tsconfig.json"];
const SOURCE_NAME = /(?<!\.test)\.(tsx?|json|css|svg)$/;
const BUILD_STAMP = join(ROOT, ".next", "source-hash");
const SHUTDOWN_GRACE_MS = 20_000;

type NextProcess = { child: ChildProcess; exited: Promise<unknown>; stop: () => Promise<void> };

function runNext(args: string[], env: Record<string, string> = {}): NextProcess {
  const child = fork(createRequire(import.meta.url).resolve("next/dist/bin/next"), args, {
    cwd: ROOT,
    env: { ...process.env, NODE_ENV: "production", NEXT_TELEMETRY_DISABLED: "1", ...env },
    execArgv: args[0] === "start" ? ["--import", pathToFileURL(join(ROOT, "bin/web-lifetime.mjs")).href] : [],
    // Standard output is kept for results.
    stdio: ["ignore", 2, 2, "ipc"],
  });
  const exited = once(child, "exit");
  async function stop(): Promise<void> {
    child.kill("SIGTERM");
    const killTimer = setTimeout(() => child.kill("SIGKILL"), SHUTDOWN_GRACE_MS);
    await exited;
    clearTimeout(killTimer);
  }
  return { child, exited, stop };
}

/** Changes whenever a file that goes into the portal's build does. */
export async function sourceHash(root: string): Promise<string> {
  const paths = [...SOURCE_FILES];
  for (const folder of SOURCE_FOLDERS) {
    const names = await readdir(join(root, folder), { recursive: true });
    paths.push(...names.filter((name) => SOURCE_NAME.test(name)).map((name) => join(folder, name)));
  }
  const hash = createHash("sha256");
  for (const path of paths.sort()) hash.update(path).update(await readFile(join(root, path)));
  return hash.digest("hex");
}

export async function buildIfStale(lifetime: Lifetime): Promise<void> {
  if (IS_PACKAGE) return;
  const hash = await sourceHash(ROOT);
  if ((await readFile(BUILD_STAMP, "utf8").catch(() => "")) === hash) return;
  progress("Building the portal…");
  const { child, exited } = await lifetime.start(() => runNext(["build"]));
  await exited;
  if (child.exitCode !== 0) throw refuse("BUILD_FAILED", "The portal did not build; the lines above say why.");
  await writeFile(BUILD_STAMP, hash);
}

/** Checked before the slow work, so that a port in use is reported at once. */
export async function portalPort(): Promise<number> {
  const given = process.env.PORT || "3000";
  if (!/^\d{1,5}$/.test(given) || Number(given) > 65_535)
    throw refuse("BAD_PORT", `PORT is "${given}", which is not a port number.`);
  return freePort(Number(given)).catch((error: NodeJS.ErrnoException) => {
    throw refuse("PORT_IN_USE", `Port ${given} cannot be used (${error.code}). Set PORT to another.`);
  });
}

async function isHealthy(healthUrl: string): Promise<boolean> {
  const response = await fetch(healthUrl).catch(() => undefined);
  return response?.ok ?? false;
}

/** Serves until it is stopped. A web process that dies is replaced. */
export async function servePortal(
  lifetime: Lifetime,
  port: number,
  url: string,
  { mode, sessionSecret }: Installation,
): Promise<void> {
  // A sandbox's passwords are public, so it never listens beyond this machine.
  const host = (mode === "live" && process.env.LISTEN_HOST) || LOOPBACK;
  const env = { DATABASE_URL: url, AUTH_SECRET: sessionSecret, AUTH_TRUST_HOST: "true" };
  const health = `http://${["0.0.0.0", "::"].includes(host) ? LOOPBACK : host}:${port}/api/health`;

  async function startWeb(): Promise<Service> {
    const { child, exited, stop } = runNext(["start", "-H", host, "-p", String(port)], env);
    logEvent("started", { process: "web", pid: child.pid });
    const isRunning = (): boolean => child.exitCode === null && child.signalCode === null;
    while (isRunning() && !lifetime.isEnding && !(await isHealthy(health))) await delay(100);
    if (!isRunning()) throw refuse("PORTAL_STOPPED", "The web process ended as it was starting.");
    return { ended: exited, stop };
  }
  const { ended } = await lifetime.start(() => supervise("The web process", startWeb));
  if (!lifetime.isEnding) progress(`Jiesuan (${mode}) is ready at http://localhost:${port}. Ctrl-C stops it.`);
  await ended;
}
