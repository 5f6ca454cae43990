import { posix } from "node:path";

/** From the bottom up. A folder imports from the rows above its own, and never from its neighbours in a row. */
const LAYERS: string[][] = [
  ["lib"],
  ["server/engine", "server/files", "db"],
  ["server/context", "server/validation"],
  ["server/lists"],
  ["server/access"],
  ["server/settlement", "server/timetable", "server/uploads", "server/applications", "server/backup"],
  ["server/business"],
  ["server/foresight"],
  ["server/api"],
  ["server/scenario"],
  ["server/cli", "app"],
];

const SHARED_BUSINESS = "custody";
const ENGINE_PACKAGES = ["decimal.js"];

const rowOf = (path: string): { row: number; folder?: string } => {
  const isIn = (folder: string): boolean => path === folder || path.startsWith(`${folder}/`);
  const row = LAYERS.findIndex((folders) => folders.some(isIn));
  return { row, folder: LAYERS[row]?.find(isIn) };
};

const businessOf = (path: string): string | undefined => /^server\/business\/([^/]+)\//.exec(path)?.[1];

/** Why `file` may not import `specifier`, if it may not. */
export function importFault(file: string, specifier: string): string | undefined {
  const from = rowOf(file);
  if (!from.folder) return "its folder has no place in the layers";
  const target = specifier.startsWith("@/")
    ? specifier.slice(2)
    : specifier.startsWith(".")
      ? posix.join(posix.dirname(file), specifier)
      : undefined;
  if (!target)
    return from.folder === "server/engine" && !ENGINE_PACKAGES.includes(specifier) ? "the engine is pure" : undefined;

  const to = rowOf(target);
  if (to.folder !== from.folder && (!to.folder || to.row >= from.row))
    return `${from.folder} is not above ${to.folder ?? target}`;
  const own = businessOf(file);
  const other = businessOf(target);
  return own && other && own !== other && other !== SHARED_BUSINESS
    ? "one rulebook does not import another"
    : undefined;
}

export const importsOf = (source: string): string[] =>
  [...source.matchAll(/^(?:import|export|\})[^"\n]*\bfrom "([^"]+)"|^import "([^"]+)"|\bimport\("([^"]+)"\)/gm)].map(
    (match) => match[1] ?? match[2] ?? match[3] ?? "",
  );
