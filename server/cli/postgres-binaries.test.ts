import { chmodSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import postgres from "postgres";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { removeFolder, scratchFolder } from "@/test/portal-process";
import { startEmbedded } from "./embedded-postgres";
import { reachableBinaries } from "./postgres-binaries";

afterEach(() => vi.unstubAllEnvs());

function folder() {
  const made = scratchFolder();
  chmodSync(made, 0o755);
  onTestFinished(() => removeFolder(made));
  return made;
}

function installation(version, programs = ["initdb", "postgres"]) {
  const bin = folder();
  for (const name of programs)
    writeFileSync(join(bin, name), `#!/bin/sh\necho "${name} (PostgreSQL) ${version}"`, { mode: 0o755 });
  return bin;
}

test("the machine's own server is taken, if it is whole and of the right version, and the setting comes first", async () => {
  const right = installation("18.1 (Debian 18.1-2)");
  const named = installation("18.6");
  vi.stubEnv("POSTGRES_BIN", "");
  vi.stubEnv("PATH", [installation("15.18"), installation("18.1", ["postgres"]), right].join(delimiter));
  expect((await reachableBinaries()).bin).toBe(right);
  vi.stubEnv("POSTGRES_BIN", named);
  expect((await reachableBinaries()).bin).toBe(named);
});

test("a setting that names no such server is refused, not passed over", async () => {
  for (const bin of [installation("19.0"), join(folder(), "missing")]) {
    vi.stubEnv("POSTGRES_BIN", bin);
    await expect(reachableBinaries()).rejects.toThrow(`POSTGRES_BIN is ${bin}, which has no initdb and postgres`);
  }
});

test("data stored with no server named opens under the one that is named later", async () => {
  const dataDir = folder();
  const run = async (statement) => {
    const { url, stop } = await startEmbedded(dataDir, { durable: false });
    const client = postgres(url, { max: 1 });
    return client.unsafe(statement).finally(() => client.end().then(stop));
  };
  vi.stubEnv("POSTGRES_BIN", "");
  await run("create table kept as select '结算' as word");
  vi.unstubAllEnvs();
  expect([...(await run("select word, length(word) from kept"))]).toEqual([{ word: "结算", length: 2 }]);
});
