import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { invariant } from "@/lib/refusal";
import { ROOT } from "@/server/cli/io";
import { freePort } from "@/server/cli/ports";
import { DEMO_PASSWORD } from "@/server/platform/access/installation";
import { inScratchFolder, rounded, secondsOf } from "./measure";

const cookiesOf = ({ headers }: Response): string =>
  headers
    .getSetCookie()
    .map((cookie) => cookie.split(";")[0])
    .join("; ");

async function scriptKilobytes(url: string): Promise<Record<string, number>> {
  const csrf = await fetch(`${url}/api/auth/csrf`);
  const body = new URLSearchParams({ ...(await csrf.json()), login: "broker", password: DEMO_PASSWORD });
  const cookie = cookiesOf(
    await fetch(`${url}/api/auth/callback/credentials`, {
      method: "POST",
      body,
      redirect: "manual",
      headers: { cookie: cookiesOf(csrf) },
    }),
  );
  const sizes: Record<string, number> = {};
  for (const page of ["/login", "/broker", "/broker/orders"]) {
    const html = await (await fetch(url + page, { headers: { cookie } })).text();
    let bytes = 0;
    for (const [tag, source] of html.matchAll(/<script src="([^"]+)"[^>]*>/g))
      if (!/nomodule/i.test(tag)) bytes += gzipSync(await (await fetch(url + source)).arrayBuffer()).length;
    sizes[page] = Math.round(bytes / 1000);
  }
  return sizes;
}

/** What a newcomer waits for, in a fresh clone of the last commit. */
export function startupSuite(): Promise<object> {
  return inScratchFolder(async (cwd) => {
    execFileSync("git", ["clone", "-q", ROOT, cwd]);
    const results: Record<string, object> = {};
    for (const start of ["first", "second"]) {
      const port = await freePort();
      const url = `http://localhost:${port}`;
      const portal = spawn(process.execPath, ["bin/jiesuan.mjs", "start"], {
        cwd,
        env: { ...process.env, PORT: String(port), DATA_DIR: "", DATABASE_URL: "" },
        stdio: "ignore",
      });
      const exited = once(portal, "exit");
      try {
        const seconds = await secondsOf(async () => {
          while (!(await fetch(`${url}/api/health`).catch(() => undefined))?.ok) {
            invariant(portal.exitCode === null, "the portal starts");
            await delay(100);
          }
        });
        results[start] = { seconds: rounded(seconds), gzippedScriptKb: await scriptKilobytes(url) };
      } finally {
        portal.kill("SIGINT");
        await exited;
      }
    }
    return { startup: results };
  });
}
