import { readdirSync } from "node:fs";

/** Each has a folder. The longest names come first, so that `etf-offering.ts` is not taken for a part of `etf`. */
const RULEBOOKS = readdirSync(new URL("../../server/rulebooks", import.meta.url), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map((entry) => entry.name)
  .sort((left, right) => right.length - left.length);

/** In each of these, a rulebook has a folder or a file of its name, and may have more, such as `lof-events.ts`. */
const HOMES = ["server/rulebooks", "lib/rulebooks", "db/schema", "server/api/routes"];

/** The files that put the rulebooks together. */
const ASSEMBLERS = ["server/rulebooks/index.ts", "lib/rulebooks/index.ts", "server/api/router.ts"];

/** An ETF's offering is a part of the ETF's guide, and ends in an ETF. */
const BUILDS_ON: Record<string, string> = { "etf-offering": "etf" };

export function rulebookOf(path: string): string | undefined {
  const home = HOMES.find((folder) => path.startsWith(`${folder}/`));
  if (!home) return undefined;
  const rest = path.slice(`${home}/`.length);
  return RULEBOOKS.find((name) => new RegExp(`^${name}($|[-./])`).test(rest));
}

export function mayUseRulebook(file: string, rulebook: string): boolean {
  const isPage = file.startsWith("app/[role]/");
  if (isPage || ASSEMBLERS.includes(file)) return true;
  const own = rulebookOf(file);
  return own !== undefined && (own === rulebook || BUILDS_ON[own] === rulebook);
}
