import { fork } from "node:child_process";
import { once } from "node:events";
import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import postgres from "postgres";
import { bundle } from "@/bin/bundle.mjs";
import { root } from "@/bin/install.mjs";
import { connect, type Db, depositoryTransaction, disconnect, driverOf } from "@/db/client";
import { migrateDatabase } from "@/db/migrate";
import { installation } from "@/db/schema/timetable";
import { present } from "@/lib/refusal";
import type { Moment } from "@/server/engine/dates";
import { runDueSteps } from "@/server/platform/timetable/runner";
import { manifests, timetable } from "@/server/rulebooks";
import { query } from "./market";
import type { Phase } from "./workloads";

export type Server = { url: string; db: Db };

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

export const rounded = (figure: number): number => Math.round(figure * 100) / 100;

export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "jiesuan-bench-"));
  return work(folder).finally(() => rm(folder, { recursive: true, force: true }));
}

/** Outside any transaction, as the owner. */
export async function maintain(url: string, ...statements: string[]): Promise<void> {
  const client = postgres(url, { max: 1, onnotice: () => {} });
  try {
    for (const statement of statements) await client.unsafe(statement);
  } finally {
    await client.end();
  }
}

/** A database on this server, dropped afterwards. */
export async function withDatabase<T>(
  serverUrl: string,
  name: string,
  template: string | undefined,
  work: (server: Server) => Promise<T>,
): Promise<T> {
  await maintain(serverUrl, `create database ${name} ${template ? `template ${template} strategy file_copy` : ""}`);
  if (process.env.BENCH_PROFILE)
    await maintain(
      serverUrl,
      ...["log_min_duration_statement = 1", "log_parameter_max_length = 0"].map(
        (setting) => `alter database ${name} set ${setting}`,
      ),
    );
  const url = serverUrl.replace(/\w+$/, name);
  if (!template) await migrateDatabase(url);
  const db = connect(url);
  try {
    return await work({ url, db });
  } finally {
    await disconnect(db);
    await maintain(serverUrl, `drop database ${name} with (force)`);
  }
}

export async function advance(db: Db, to: Moment): Promise<void> {
  await depositoryTransaction(db, "write", (tx) => tx.update(installation).set({ sandboxTarget: to }));
  await runDueSteps(db, timetable.steps, manifests);
}

export type Task =
  | { phase: Phase }
  | { login: string; download: string; parameters: Record<string, string> }
  | { login: string; upload: string; file: string };
export type Timing = { seconds: number; peakRssMb: number };

const BUNDLE = ".bench";

/** As the `jiesuan` command is, because a TypeScript hook slows the code that it loads. */
export const bundleChild = (): Promise<void> => bundle("bench/child.ts", BUNDLE);

/** In a process of its own, so that its memory is the product's and not the benchmark's. */
export async function timeInChild(url: string, task: Task): Promise<Timing> {
  const child = fork(join(root, BUNDLE, "child.js"), {
    execArgv: process.env.BENCH_PROFILE ? ["--cpu-prof", `--cpu-prof-dir=${process.env.BENCH_PROFILE}`] : [],
  });
  let timing: Timing | undefined;
  child.on("message", (message) => {
    if (message === "ready") child.send({ url, task });
    else timing = message as Timing;
  });
  await once(child, "exit");
  return present(timing, "the measured task's answer");
}

export const nextTransaction = async (db: Db): Promise<string> =>
  String((await query(db, "select pg_current_xact_id()::text as id"))[0]?.id);

/** Plain COPY, through to commit, of every row written since that transaction, into empty copies of their tables with all their indexes. */
export function copyFloor({ db, url }: Server, since: string): Promise<number> {
  return inScratchFolder(async (folder) => {
    const written: string[] = [];
    for (const { name } of await query<{ name: string }>(
      db,
      "select tablename as name from pg_tables where schemaname = 'public'",
    )) {
      await depositoryTransaction(db, "write", async (tx) => {
        const file = createWriteStream(join(folder, name));
        await pipeline(
          await driverOf(tx)
            .unsafe(`copy (select * from ${name} where xmin::text::bigint > ${since}) to stdout`)
            .readable(),
          file,
        );
        if (file.bytesWritten > 0) written.push(name);
      });
    }
    await maintain(
      url,
      "create schema floor",
      ...written.map((name) => `create table floor.${name} (like ${name} including indexes including storage)`),
      "checkpoint",
    );
    const seconds = await secondsOf(() =>
      depositoryTransaction(db, "write", async (tx) => {
        for (const name of written)
          await pipeline(
            createReadStream(join(folder, name)),
            await driverOf(tx).unsafe(`copy floor.${name} from stdin`).writable(),
          );
      }),
    );
    await maintain(url, "drop schema floor cascade");
    return seconds;
  });
}

/** Brings the clock to just before a phase, and the database to rest. */
export async function prepareFor({ db, url }: Server, phase: Phase): Promise<void> {
  await advance(
    db,
    "until" in phase
      ? `${phase.until.slice(0, 11)}${String(Number(phase.until.slice(11, 13)) - 1).padStart(2, "0")}:59:00`
      : phase.at,
  );
  await maintain(url, "vacuum analyze", "checkpoint");
}
