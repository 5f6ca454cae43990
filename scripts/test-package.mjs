// Installs the project outside its checkout, from `npm pack` and from its last commit, and uses each install.
import { equal, match } from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root } from "../bin/install.mjs";

const scratch = mkdtempSync(join(tmpdir(), "jiesuan-package-"));
const env = { ...process.env };
for (const name of ["DATABASE_URL", "DATA_DIR", "INIT_CWD", "npm_command", "npm_config_local_prefix"]) delete env[name];

/** @type {(cwd: string, ...args: string[]) => string} */
const npm = (cwd, ...args) =>
  execFileSync("npm", args, {
    cwd,
    env,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });

/** @type {(url: string) => Promise<void>} */
const useThePortal = async (url) => {
  match(await (await fetch(`${url}/login`)).text(), /operator\.checker/);
  /** @type {(response: Response) => string} */
  const cookiesOf = (response) =>
    response.headers
      .getSetCookie()
      .map((cookie) => cookie.split(";")[0])
      .join("; ");
  const csrf = await fetch(`${url}/api/auth/csrf`);
  const body = new URLSearchParams({ ...(await csrf.json()), login: "broker", password: "jiesuan-demo" });
  const login = await fetch(`${url}/api/auth/callback/credentials`, {
    method: "POST",
    body,
    redirect: "manual",
    headers: { cookie: cookiesOf(csrf) },
  });
  const headers = { cookie: cookiesOf(login) };
  match(await (await fetch(`${url}/api/download/broker.blockTrades.notices?format=pdf`, { headers })).text(), /^%PDF/);
  match(await (await fetch(`${url}/broker`, { headers })).text(), /示例/);
};

/** @type {(name: string, source: string) => Promise<void>} */
const installAndStart = async (name, source) => {
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), "{}");
  npm(cwd, "install", "--no-audit", "--no-fund", "--loglevel=error", source);
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (probe.address());
  await once(probe.close(), "close");

  const portal = spawn(join(cwd, "node_modules/.bin/jiesuan"), ["start"], {
    cwd,
    env: { ...env, PORT: String(port) },
    stdio: ["ignore", "inherit", "pipe"],
  });
  const exited = once(portal, "exit");
  try {
    await new Promise((resolve, reject) => {
      portal.stderr
        .on("data", (text) => String(text).includes("is ready at") && resolve(undefined))
        .pipe(process.stderr);
      exited.then(() => reject(new Error(`The portal from ${name} did not start.`)));
    });
    await useThePortal(`http://localhost:${port}`);
  } finally {
    portal.kill("SIGINT");
    await exited;
  }
  equal(portal.exitCode, 0);
  process.stderr.write(`Installed from ${name}, it serves.\n`);
};

try {
  const tarball = npm(root, "pack", "--silent", "--pack-destination", scratch).trim();
  await installAndStart("pack", join(scratch, tarball));
  await installAndStart("git", `git+file://${root}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
