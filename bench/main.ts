import { copyFile } from "node:fs/promises";
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { keysOf, ownValue } from "@/lib/collections";
import { startEmbedded } from "@/server/cli/embedded-postgres";
import { printJson, progress } from "@/server/cli/io";
import { Lifetime } from "@/server/cli/lifetime";
import { exportsSuite, importsSuite } from "./files";
import { bundleChild, inScratchFolder } from "./measure";
import { pagesSuite } from "./pages";
import { daysSuite, settlementSuite } from "./settlement";
import { startupSuite } from "./startup";
import { type WorkloadName, workloads } from "./workloads";

const { values } = parseArgs({
  options: {
    json: { type: "boolean" },
    size: { type: "string", default: "1000000" },
    suite: { type: "string", default: "settlement" },
  },
});

const only =
  (name: WorkloadName) =>
  (url: string, size: number): Promise<object> =>
    settlementSuite(url, size, [name]);

const suites: Record<string, (serverUrl: string, size: number) => Promise<object>> = {
  settlement: (url, size) => settlementSuite(url, size, keysOf(workloads)),
  gross: only("gross"),
  net: only("net"),
  lof: only("lof"),
  days: daysSuite,
  pages: pagesSuite,
  imports: importsSuite,
  exports: exportsSuite,
  startup: startupSuite,
};

const suite = ownValue(suites, values.suite);
const size = Number(values.size);
if (!suite || !Number.isInteger(size) || size < 100) {
  progress(
    `Usage: npm run -s bench -- [--json] [--size N] [--suite ${Object.keys(suites).join("|")}]\nN is a whole number of at least 100.`,
  );
  process.exit(1);
}

await bundleChild();
const lifetime = new Lifetime();
await inScratchFolder(async (folder) => {
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => void lifetime.end());
  try {
    const { url } = await lifetime.start(() => startEmbedded(folder));
    progress(
      `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}. Size ${size}.`,
    );
    const results = await suite(url, size);
    if (values.json) printJson(results);
    else console.dir(results, { depth: null });
  } finally {
    await lifetime.end();
    if (process.env.BENCH_PROFILE)
      await copyFile(join(folder, "postgres.log"), join(process.env.BENCH_PROFILE, "postgres.log"));
  }
});
