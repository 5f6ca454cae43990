import { readdirSync, readFileSync } from "node:fs";
import { cycleFaults } from "./structure/cycles";
import { importFault } from "./structure/layers";
import { importsOf, type Sources } from "./structure/sources";
import { tableFaults } from "./structure/tables";

function readSources(): Sources {
  const files = ["app", "db", "lib", "server"].flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((name) => /(?<!\.test)\.tsx?$/.test(name))
      .map((name) => `${folder}/${name.replaceAll("\\", "/")}`),
  );
  return new Map(files.map((file) => [file, readFileSync(file, "utf8")]));
}

function layerFaults(sources: Sources): string[] {
  return [...sources].flatMap(([file, source]) =>
    importsOf(source).flatMap(({ specifier }) => {
      const fault = importFault(file, specifier);
      return fault ? `${file} imports ${specifier}: ${fault}` : [];
    }),
  );
}

const sources = readSources();
const faults = [...layerFaults(sources), ...cycleFaults(sources), ...tableFaults(sources)];

if (faults.length > 0) {
  process.stderr.write(`${faults.join("\n")}\n`);
  process.exitCode = 1;
} else {
  process.stderr.write(`In ${sources.size} files, imports point down with no cycle, and each table has one owner.\n`);
}
