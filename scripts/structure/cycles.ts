import { importsOf, type Sources, targetOf } from "./sources";

function filesImportedBy(file: string, sources: Sources): string[] {
  return importsOf(sources.get(file) ?? "").flatMap(({ specifier }) => {
    const target = targetOf(file, specifier);
    return [`${target}.ts`, `${target}.tsx`, `${target}/index.ts`].find((path) => sources.has(path)) ?? [];
  });
}

/** A depth-first search, which meets a cycle when it reaches a file that is on its own path. Types count too. */
export function cycleFaults(sources: Sources): string[] {
  const faults: string[] = [];
  const finished = new Set<string>();

  function visit(file: string, path: string[]): void {
    if (finished.has(file)) return;
    if (path.includes(file)) {
      const cycle = [...path.slice(path.indexOf(file)), file];
      faults.push(`These import each other: ${cycle.join(" → ")}`);
      return;
    }
    for (const imported of filesImportedBy(file, sources)) visit(imported, [...path, file]);
    finished.add(file);
  }

  for (const file of sources.keys()) visit(file, []);
  return faults;
}
