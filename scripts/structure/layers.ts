import { mayUseRulebook, rulebookOf } from "./rulebooks";
import { isWithin, targetOf } from "./sources";

/** From the top down. A folder imports from the rows below its own, and never from its neighbours in a row. */
const LAYERS: string[][] = [
  ["server/cli", "app"],
  ["server/sandbox"],
  ["server/api"],
  ["server/desk"],
  ["server/rulebooks"],
  ["server/clearing"],
  ["server/register"],
  ["server/settlement"],
  ["server/platform/commands", "server/platform/jobs"],
  ["server/platform/timetable", "server/platform/uploads", "server/platform/applications", "server/platform/backup"],
  ["server/platform/access"],
  ["server/platform/lists"],
  ["server/platform/context", "server/platform/validation"],
  ["server/engine", "server/files", "db"],
  ["lib"],
];

const ENGINE_PACKAGES = ["decimal.js"];

function layerOf(path: string): { row: number; folder: string } | undefined {
  for (const [row, folders] of LAYERS.entries()) {
    const folder = folders.find((candidate) => isWithin(path, candidate));
    if (folder) return { row, folder };
  }
  return undefined;
}

/** Why `file` may not import `specifier`, if it may not. */
export function importFault(file: string, specifier: string): string | undefined {
  const from = layerOf(file);
  if (!from) return "its folder has no place in the layers";

  const target = targetOf(file, specifier);
  if (!target) {
    const isImpure = from.folder === "server/engine" && !ENGINE_PACKAGES.includes(specifier);
    return isImpure ? "the engine is pure" : undefined;
  }

  const to = layerOf(target);
  const pointsDown = to !== undefined && (to.folder === from.folder || to.row > from.row);
  if (!pointsDown) return `${from.folder} is not above ${to?.folder ?? target}`;

  const rulebook = rulebookOf(target);
  if (!rulebook || mayUseRulebook(file, rulebook)) return undefined;
  return rulebookOf(file) ? "one rulebook does not import another" : "shared code names no rulebook";
}
