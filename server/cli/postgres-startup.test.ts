import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { removeFolder, scratchFolder } from "@/test/portal-process";
import { untilAnswering } from "./postgres-startup";

/** A process and a pid file that stand in for a server. */
function server(status) {
  const child = spawn("sleep", ["60"]);
  const cluster = scratchFolder();
  writeFileSync(join(cluster, "postmaster.pid"), `${"\n".repeat(7)}${status}\n`);
  onTestFinished(() => {
    child.kill();
    removeFolder(cluster);
  });
  return { child, cluster };
}

test("a server that is killed as it starts is not waited for", { timeout: 10_000 }, async () => {
  const { child, cluster } = server("starting");
  expect(await untilAnswering(child, cluster, async () => void child.kill("SIGKILL"))).toBeUndefined();
});

test.each([
  ["starting", "answered"],
  ["ready   ", undefined],
])("only a recovery outlasts our patience: %s", async (status, outcome) => {
  const { child, cluster } = server(status);
  const answers = [undefined, undefined, undefined, undefined, "answered"];
  expect(await untilAnswering(child, cluster, async () => answers.shift(), 60)).toBe(outcome);
});
