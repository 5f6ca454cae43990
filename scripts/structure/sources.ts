import { posix } from "node:path";

/** The text of each production file, by its path from the project's root. */
export type Sources = ReadonlyMap<string, string>;

export type Import = {
  specifier: string;
  /** What it takes from the module, by the names that the module gives them. */
  names: string[];
};

const STATIC_IMPORT = /^(?:import|export)\b([^;"]*?)(?:\bfrom )?"([^"]+)";/gm;
const DYNAMIC_IMPORT = /\bimport\("([^"]+)"\)/g;

function namesIn(clause: string): string[] {
  const [, listed = ""] = /\{([^}]*)\}/.exec(clause) ?? [];
  return listed.split(",").flatMap((item) => /^\s*(?:type )?(\w+)/.exec(item)?.[1] ?? []);
}

export function importsOf(source: string): Import[] {
  const imports: Import[] = [];
  for (const [statement, clause = "", specifier = ""] of source.matchAll(STATIC_IMPORT)) {
    const isConstant = statement.startsWith("export") && !statement.includes(" from ");
    if (!isConstant) imports.push({ specifier, names: namesIn(clause) });
  }
  for (const [, specifier = ""] of source.matchAll(DYNAMIC_IMPORT)) imports.push({ specifier, names: [] });
  return imports;
}

/** The path that a specifier names, without an extension. A package has none. */
export function targetOf(file: string, specifier: string): string | undefined {
  if (specifier.startsWith("@/")) return specifier.slice("@/".length);
  return specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : undefined;
}

export const isWithin = (path: string, folder: string): boolean => path === folder || path.startsWith(`${folder}/`);
