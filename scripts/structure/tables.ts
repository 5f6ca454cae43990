import { mayUseRulebook, rulebookOf } from "./rulebooks";
import { importsOf, isWithin, type Sources, targetOf } from "./sources";

// A table has one owner, which alone writes it. Other code calls the owner's functions.

/** By schema file. A rulebook's own schema file belongs to its folder, and needs no line here. */
const SHARED_OWNERS: Record<string, string> = {
  "db/schema/access.ts": "server/platform",
  "db/schema/applications.ts": "server/platform",
  "db/schema/timetable.ts": "server/platform",
  "db/schema/ledger.ts": "server/settlement",
  "db/schema/register.ts": "server/register",
  "db/schema/corporate-actions.ts": "server/register",
  "db/schema/exchange.ts": "server/clearing",
};

/** Others may read these, because lists and day files join them in one statement. They still may not write them. */
const OPEN_TO_READ = [
  "organisations",
  "applications",
  "balances",
  "entries",
  "lots",
  "holds",
  "defaults",
  "securities",
  "accounts",
  "accountLinks",
  "tradingUnits",
  "feeRates",
  "encumbrances",
  "encumbranceChanges",
  "corporateActions",
  "entitlements",
  "exchangeTrades",
  "exchangeNets",
];

/** The ledger's statements are tuned by hand, and name its own tables in their text. */
const WRITES_PLAIN_SQL = "server/settlement";

type Table = { variable: string; sqlName: string; schemaFile: string; owner: string | undefined };

const DECLARATION = /export const (\w+) = pg(?:Table|View)\(\s*"(\w+)"/g;

function ownerOf(schemaFile: string): string | undefined {
  const rulebook = rulebookOf(schemaFile);
  return rulebook ? `server/rulebooks/${rulebook}` : SHARED_OWNERS[schemaFile];
}

function tablesIn(sources: Sources): Table[] {
  return [...sources].flatMap(([schemaFile, source]) =>
    [...source.matchAll(DECLARATION)].map(([, variable = "", sqlName = ""]) => ({
      variable,
      sqlName,
      schemaFile,
      owner: ownerOf(schemaFile),
    })),
  );
}

function isImported({ variable, schemaFile }: Table, file: string, source: string): boolean {
  return importsOf(source).some(
    ({ specifier, names }) => `${targetOf(file, specifier)}.ts` === schemaFile && names.includes(variable),
  );
}

function isWritten({ variable }: Table, code: string): boolean {
  const byBuilder = `\\.(insert|update|delete)\\(${variable}\\)`;
  const inBulk = `\\b(copyRows|copyEach|copyOf|insertRows|updateRows)\\(\\s*([\\w.]+,\\s*)?${variable},`;
  const inSql = `\\b(update|insert into|delete from) \\$\\{${variable}\\}`;
  return new RegExp(`${byBuilder}|${inBulk}|${inSql}`).test(code);
}

const isNamedInText = ({ sqlName }: Table, code: string): boolean =>
  new RegExp(`\\b(from|join|into|update)\\s+${sqlName}\\b`).test(code);

/** Without comments and quoted strings, whose English may read like SQL. */
const codeOf = (source: string): string => source.replace(/\/\*[\s\S]*?\*\/|^\s*\/\/.*$|"[^"\n]*"/gm, "");

function faultOf(table: Table, file: string, source: string, code: string): string | undefined {
  const { variable, sqlName, schemaFile, owner } = table;
  const isOwner = owner !== undefined && isWithin(file, owner);
  if (isNamedInText(table, code) && !(isOwner && owner === WRITES_PLAIN_SQL))
    return `names ${sqlName} in SQL text. Use ${variable} from the schema`;
  if (isOwner || !source.includes(variable) || !isImported(table, file, source)) return undefined;
  if (isWritten(table, code)) return `writes ${sqlName}, which only ${owner} may`;

  const rulebook = rulebookOf(schemaFile);
  const mayRead = rulebook ? mayUseRulebook(file, rulebook) : OPEN_TO_READ.includes(variable);
  return mayRead ? undefined : `reads ${sqlName}. Call a function of ${owner}`;
}

export function tableFaults(sources: Sources): string[] {
  const tables = tablesIn(sources);
  const faults = tables.filter(({ owner }) => !owner).map(({ sqlName }) => `The table ${sqlName} has no owner`);
  for (const [file, source] of sources) {
    if (isWithin(file, "db")) continue;
    const code = codeOf(source);
    for (const table of tables) {
      const fault = faultOf(table, file, source, code);
      if (fault) faults.push(`${file} ${fault}`);
    }
  }
  return faults;
}
