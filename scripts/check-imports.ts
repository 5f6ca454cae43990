import { readdirSync, readFileSync } from "node:fs";
import { importFault, importsOf } from "./import-rules";

const files = ["app", "db", "lib", "server"].flatMap((folder) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => /(?<!\.test)\.tsx?$/.test(name))
    .map((name) => `${folder}/${name}`),
);

const faults = files.flatMap((file) =>
  importsOf(readFileSync(file, "utf8")).flatMap((specifier) => {
    const fault = importFault(file, specifier);
    return fault ? `${file} imports ${specifier}: ${fault}` : [];
  }),
);

process.stderr.write(
  faults.length > 0 ? `${faults.join("\n")}\n` : `The imports of ${files.length} files point down.\n`,
);
process.exitCode = faults.length > 0 ? 1 : 0;
