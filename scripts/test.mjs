import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants, setPriority } from "node:os";
import { installIfStale, root } from "../bin/install.mjs";

installIfStale();

/** @type {(program: string, ...args: string[]) => { pid?: number, passed: Promise<boolean> }} */
const start = (program, ...args) => {
  const child = spawn(program, args, { cwd: root, stdio: "inherit" });
  return { pid: child.pid, passed: once(child, "exit").then(([code]) => code === 0) };
};

// The browser tests need the portal built, which fits into the time that the others spend waiting for PostgreSQL.
const build = start(process.execPath, "bin/jiesuan.mjs", "build");
if (build.pid) setPriority(build.pid, constants.priority.PRIORITY_LOW);
const vitestPassed = await start("npx", "--no", "--", "vitest", "run").passed;
const buildPassed = await build.passed;
if (!vitestPassed || !buildPassed) process.exit(1);

const browserTestsPassed = await start("npx", "--no", "--", "playwright", "test").passed;
if (!browserTestsPassed) process.exit(1);
