import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort } from "../server/cli/ports";

export const scratchFolder = () => mkdtempSync(join(tmpdir(), "jiesuan-test-"));

export const removeFolder = (folder) => rmSync(folder, { recursive: true, force: true });

/** The real command, never pointed at a database of the developer's own. */
export function jiesuan(args, env = {}) {
  const child = spawn(process.execPath, ["bin/jiesuan.mjs", ...args], {
    env: {
      ...process.env,
      DATABASE_URL: "",
      DATA_DIR: join(tmpdir(), "jiesuan-none"),
      LISTEN_HOST: "",
      NODE_OPTIONS: "",
      ...env,
    },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  return { child, output, done: once(child, "close").then(([code]) => ({ code, ...output })) };
}

export async function startPortal(env, args = ["start"]) {
  const port = env.PORT ?? (await freePort());
  const { child, output, done } = jiesuan(args, { PORT: String(port), ...env });
  await new Promise((resolve, reject) => {
    child.stderr.on("data", () => output.stderr.includes("is ready at") && resolve(undefined));
    done.then(({ stderr }) => reject(new Error(`The portal did not start:\n${stderr}`)));
  });
  const stop = (signal = "SIGINT") => {
    child.kill(signal);
    return done;
  };
  return { url: `http://localhost:${port}`, output, stop };
}
