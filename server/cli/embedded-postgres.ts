import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { chown, mkdir, mkdtemp, open, readFile, rename, rm, writeFile } from "node:fs/promises";
import { tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { promisify } from "node:util";
import { openClient } from "@/db/settings";
import { refuse } from "./io";
import { claim } from "./portal-claim";
import { freePort } from "./ports";
import { type Binaries, reachableBinaries, serverUser } from "./postgres-binaries";
import { untilAnswering } from "./postgres-startup";
import { type Service, supervise } from "./supervise";

export type Database = {
  url: string;
  /** False where another process started it, and will stop it. */
  isOurs: boolean;
  stop: () => Promise<void>;
};

const USER = "jiesuan";
const POLL_MS = 50;

// The child enters its folder before it drops root. Through this name it need not be able to walk the path there.
const clusterArgument = (folder: string): string =>
  serverUser.uid && process.platform === "linux" ? "/proc/self/cwd" : folder;

async function giveToServer(path: string): Promise<void> {
  if (serverUser.uid && serverUser.gid) await chown(path, serverUser.uid, serverUser.gid);
}

/** Made under another name first, so that a cluster that exists is a whole one. */
async function initialise(bin: string, dataDir: string, cluster: string, durable: boolean): Promise<void> {
  const fresh = `${cluster}.new`;
  await rm(fresh, { recursive: true, force: true });
  await mkdir(fresh, { recursive: true, mode: 0o700 });
  await giveToServer(fresh);
  const password = randomBytes(24).toString("hex");
  await writeFile(join(dataDir, "password"), password, { mode: 0o600 });

  const run = (program: string, args: string[], input = ""): Promise<unknown> => {
    const running = promisify(execFile)(join(bin, program), args, { ...serverUser, cwd: fresh });
    running.child.stdin?.on("error", () => {}).end(input);
    return running;
  };
  // The built-in provider compares text as bytes, which the indexes feel.
  const locale = ["--locale=C", "--locale-provider=builtin", "--builtin-locale=C.UTF-8"];
  const options = ["-U", USER, "--encoding=UTF8", ...locale, ...(durable ? [] : ["--no-sync"])];
  await run("initdb", ["-D", clusterArgument(fresh), ...options]);
  await run(
    "postgres",
    ["--single", "-D", clusterArgument(fresh), "postgres"],
    `alter role ${USER} password '${password}'\n`,
  );
  await writeFile(join(fresh, "pg_hba.conf"), "host all all 127.0.0.1/32 scram-sha-256\n");
  await rename(fresh, cluster);
}

type Server = { pid: number; url: string };

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** A pid file outlives a killed server, so only a connection proves that one is running. */
async function runningServer(dataDir: string, cluster: string): Promise<Server | undefined> {
  const lines = (await readFile(join(cluster, "postmaster.pid"), "utf8").catch(() => "")).split("\n");
  const pid = Number(lines[0]);
  const port = Number(lines[3]);
  if (!pid || !port || !isAlive(pid)) return undefined;
  const url = `postgres://${USER}:${await readFile(join(dataDir, "password"), "utf8")}@127.0.0.1:${port}/postgres`;
  const client = openClient(url, { connect_timeout: 2 });
  try {
    await client`select 1`;
    return { pid, url };
  } catch {
    return undefined;
  } finally {
    await client.end({ timeout: 0 });
  }
}

const availableMemory = (): number => Math.min(totalmem(), process.constrainedMemory() || totalmem());

async function launch(bin: string, dataDir: string, cluster: string, durable: boolean, port: number): Promise<Server> {
  const settings = {
    port,
    listen_addresses: "127.0.0.1",
    unix_socket_directories: "",
    // A night of a million trades writes all over its indexes. Memory that is never touched costs nothing.
    shared_buffers: `${Math.round(Math.min(availableMemory() / 8 / 2 ** 20, 2_048))}MB`,
    work_mem: "32MB",
    max_wal_size: "4GB",
    jit: "off",
    // A failed statement's log line would quote its row.
    log_error_verbosity: "terse",
    ...(durable ? {} : { fsync: "off", full_page_writes: "off" }),
  };
  const logPath = join(dataDir, "postgres.log");
  const log = await open(logPath, "a", 0o600);
  const options = Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`]);
  // In its own process group, so that Ctrl-C reaches us first and it stops last.
  const child = spawn(join(bin, "postgres"), ["-D", clusterArgument(cluster), ...options], {
    ...serverUser,
    cwd: cluster,
    detached: true,
    stdio: ["ignore", log.fd, log.fd],
  });
  child.on("error", () => {}).unref();
  await log.close();

  const server = await untilAnswering(child, cluster, () => runningServer(dataDir, cluster));
  if (server) return server;
  child.kill("SIGINT");
  throw refuse(
    "DATABASE_DID_NOT_START",
    `PostgreSQL did not start:\n${(await readFile(logPath, "utf8")).slice(-2000)}`,
  );
}

/** A server that has shut down takes its pid file away, and one that was killed leaves it. */
async function untilGone({ pid }: Server, cluster: string): Promise<void> {
  while (isAlive(pid) && existsSync(join(cluster, "postmaster.pid"))) await delay(POLL_MS);
}

/**
 * Starts the database in a folder, or joins the one that is running there. One left behind by a killed portal becomes ours.
 * If ours dies it is started again on the same port, so that every pool finds it.
 */
export async function startEmbedded(dataDir: string, { durable = true } = {}): Promise<Database> {
  const cluster = join(dataDir, "postgres");
  let binaries: Binaries | undefined;
  let url = "";
  let isOurs = false;

  async function reach(): Promise<Service> {
    let server = await runningServer(dataDir, cluster);
    if (!server) {
      binaries ??= await reachableBinaries();
      if (!existsSync(cluster)) await initialise(binaries.bin, dataDir, cluster, durable);
      server = await launch(
        binaries.bin,
        dataDir,
        cluster,
        durable,
        url ? Number(new URL(url).port) : await freePort(),
      );
    }
    const running = server;
    const claimed = await claim(server.url);
    url = running.url;
    isOurs = claimed.isOurs;
    const released = new AbortController();
    const ended = isOurs ? untilGone(running, cluster).then(claimed.release) : once(released.signal, "abort");
    return {
      ended,
      async stop() {
        released.abort();
        await claimed.release();
        if (claimed.isOurs && isAlive(running.pid)) process.kill(running.pid, "SIGINT");
        await ended;
      },
    };
  }
  const discard = async (): Promise<void> => binaries?.discard();
  const service = await supervise("PostgreSQL", reach).catch(async (error: unknown) => {
    await discard();
    throw error;
  });
  return { url, isOurs, stop: () => service.stop().then(discard) };
}

export async function startThrowaway(): Promise<Database> {
  const folder = await mkdtemp(join(tmpdir(), "jiesuan-"));
  const discard = (): Promise<void> => rm(folder, { recursive: true, force: true, maxRetries: 3 });
  const database = await startEmbedded(folder, { durable: false }).catch(async (error: unknown) => {
    await discard();
    throw error;
  });
  return { ...database, stop: () => database.stop().then(discard) };
}
