import { describe, expect, test } from "vitest";
import { cycleFaults } from "./cycles";
import { importFault } from "./layers";
import { importsOf } from "./sources";
import { tableFaults } from "./tables";

test.each([
  ["server/rulebooks/lof/funds/nav.ts", "@/server/register/accounts/accounts", undefined],
  ["server/rulebooks/lof/funds/nav.ts", "@/lib/rulebooks/lof/choices", undefined],
  ["server/rulebooks/etf-offering/failure.ts", "@/db/schema/etf", undefined],
  ["server/api/routes/lof-events.ts", "@/server/rulebooks/lof/dividends/plan", undefined],
  ["server/api/router.ts", "./routes/repurchase", undefined],
  ["server/desk/today.ts", "@/server/rulebooks", undefined],
  ["server/engine/money.ts", "decimal.js", undefined],
  ["server/engine/money.ts", "drizzle-orm", "the engine is pure"],
  ["server/engine/book.ts", "@/db/client", "server/engine is not above db"],
  [
    "server/platform/timetable/runner.ts",
    "../../rulebooks/lof/funds/nav",
    "server/platform/timetable is not above server/rulebooks",
  ],
  ["server/rulebooks/lof/funds/nav.ts", "../../block-trade/rules", "one rulebook does not import another"],
  ["server/rulebooks/etf/index.ts", "@/db/schema/etf-offering", "one rulebook does not import another"],
  ["server/register/cash/cash.ts", "@/db/schema/etf-offering", "shared code names no rulebook"],
  ["server/desk/find.ts", "@/server/rulebooks/repurchase/lists", "shared code names no rulebook"],
  ["app/_ui/shell/menu.ts", "@/lib/rulebooks/repurchase", "shared code names no rulebook"],
  ["server/stray/file.ts", "@/lib/text", "its folder has no place in the layers"],
])("%s importing %s", (file, specifier, fault) => {
  expect(importFault(file, specifier)).toBe(fault);
});

test("every form of import is seen, and no other string", () => {
  const source = [
    'import { type A, b as c } from "named";',
    'import type {\n  D,\n} from "wrapped";',
    'export { e } from "passed-on";',
    'import "bare";',
    'export const NAME = "no import";',
    'const lazy = () => import("dynamic");',
  ].join("\n");
  expect(importsOf(source)).toEqual([
    { specifier: "named", names: ["A", "b"] },
    { specifier: "wrapped", names: ["D"] },
    { specifier: "passed-on", names: ["e"] },
    { specifier: "bare", names: [] },
    { specifier: "dynamic", names: [] },
  ]);
});

test("a cycle is found through a type and an index, and a diamond is none", () => {
  const diamond = {
    "lib/a.ts": 'import { b } from "./b";\nimport { c } from "./c";',
    "lib/b.ts": 'import { c } from "@/lib/c";',
    "lib/c/index.ts": "",
  };
  expect(cycleFaults(new Map(Object.entries(diamond)))).toEqual([]);
  const looped = { ...diamond, "lib/c/index.ts": 'import type { B } from "../b";' };
  expect(cycleFaults(new Map(Object.entries(looped)))).toEqual([
    "These import each other: lib/b.ts → lib/c/index.ts → lib/b.ts",
  ]);
});

describe("a table's owner", () => {
  const schema = [
    [
      "db/schema/register.ts",
      'export const accounts = pgTable(\n  "accounts",\nexport const cashMovements = pgTable("cash_movements",',
    ],
    ["db/schema/ledger.ts", 'export const entries = pgTable("entries",'],
  ];
  const faultsOf = (file, code) =>
    tableFaults(new Map([...schema, [file, `import { accounts } from "@/db/schema/register";\n${code}`]]));
  const outsider = "server/rulebooks/lof/a.ts";

  test.each([
    "tx.update(accounts)",
    "copyRows(\n  ctx.tx,\n  accounts,\n  rows)",
    // biome-ignore lint/suspicious/noTemplateCurlyInString: this is source text
    "sql`delete from ${accounts}`",
  ])("alone may run %s", (write) => {
    expect(faultsOf("server/register/a.ts", write)).toEqual([]);
    expect(faultsOf(outsider, write)).toEqual([`${outsider} writes accounts, which only server/register may`]);
  });

  test("opens only some tables to readers", () => {
    expect(faultsOf(outsider, "tx.select().from(accounts)")).toEqual([]);
    expect(faultsOf(outsider, 'import { cashMovements } from "@/db/schema/register";')).toEqual([
      `${outsider} reads cash_movements. Call a function of server/register`,
    ]);
  });

  test("may not name it in SQL text, unless it is the ledger", () => {
    expect(faultsOf("server/register/a.ts", "sql`select from accounts`")).toEqual([
      "server/register/a.ts names accounts in SQL text. Use accounts from the schema",
    ]);
    expect(faultsOf("server/register/a.ts", '// from accounts\nt("Paid from accounts")')).toEqual([]);
    expect(faultsOf("server/settlement/a.ts", "sql`select from entries`")).toEqual([]);
  });

  test("must be declared", () => {
    const sources = new Map([["db/schema/new.ts", 'export const things = pgTable("things",']]);
    expect(tableFaults(sources)).toEqual(["The table things has no owner"]);
  });
});
