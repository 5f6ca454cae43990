import { execFileSync } from "node:child_process";
import { chmodSync, chownSync, existsSync } from "node:fs";
import { join } from "node:path";
import postgres from "postgres";
import { startThrowaway } from "../server/cli/embedded-postgres";
import { freePort } from "../server/cli/ports";
import { serverUser } from "../server/cli/postgres-binaries";
import { removeFolder, scratchFolder } from "./portal-process";

const DEBIAN_15 = "/usr/lib/postgresql/15/bin";

async function startDebians() {
  const folder = scratchFolder();
  const port = await freePort();
  chmodSync(folder, 0o755);
  if (serverUser.uid) chownSync(folder, serverUser.uid, serverUser.gid);
  const run = (program, ...args) =>
    execFileSync(join(DEBIAN_15, program), ["-D", join(folder, "data"), ...args], {
      ...serverUser,
      cwd: folder,
      stdio: "ignore",
    });
  run("initdb", "-U", "postgres", "--auth=trust", "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync");
  run("pg_ctl", "-w", "-l", join(folder, "log"), "-o", `-p ${port} -h 127.0.0.1 -k ''`, "start");
  const stop = async () => {
    run("pg_ctl", "-w", "-m", "immediate", "stop");
    removeFolder(folder);
  };
  return { url: `postgres://postgres@127.0.0.1:${port}/postgres`, stop };
}

/** An empty database whose owner is no superuser, on Debian's PostgreSQL 15 where that is installed. */
export async function startExternal() {
  const server = await (existsSync(join(DEBIAN_15, "initdb")) ? startDebians() : startThrowaway());
  const admin = postgres(server.url, { max: 1 });
  await admin`create role depository login createrole password 'only-for-this-test'`;
  await admin`create database depository owner depository`;
  await admin.end();
  return { url: `postgres://depository:only-for-this-test@${new URL(server.url).host}/depository`, stop: server.stop };
}
