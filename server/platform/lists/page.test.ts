import { parse } from "csv-parse/sync";
import { sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { depositoryTransaction } from "@/db/client";
import { cellText } from "@/lib/table";
import { t } from "@/lib/text";
import { allOperations } from "@/server/api/router";
import { unguarded } from "@/server/files/write-csv";
import { busyMarket } from "@/test/busy-market";
import { freshDatabase } from "@/test/market";
import { col, disjointPartyPredicates } from "./definition";
import { readPage } from "./page";
import { listInput } from "./query";

const LOGINS = {
  common: ["a"],
  operator: ["operator"],
  manager: ["m"],
  broker: ["a", "b"],
  distributor: ["d"],
  custodian: ["c"],
  investor: ["q"],
};

// An export is one plain query, and a page takes the short cuts.
test("every list's pages, end to end, are the rows of its export", async () => {
  const { m } = await busyMarket();
  let filled = 0;
  for (const { path, access } of allOperations().filter(({ input }) => "filters" in input.shape)) {
    for (const login of LOGINS[access.role]) {
      const exported = await m.download(login, path, { format: "csv", locale: "en" });
      // A CSV puts an apostrophe before text that a spreadsheet would take for a formula.
      const lines = parse(await exported.text(), { bom: true, from: 2, cast: unguarded });
      const pageSize = Math.max(Math.ceil(lines.length / 3), 1);
      const cells = [];
      for (let page = 1; page === 1 || cells.length < lines.length; page += 1) {
        const { columns, rows, count } = await m.call(login, path, { page, pageSize });
        expect([path, count, rows.length]).toEqual([path, lines.length, Math.min(pageSize, count - cells.length)]);
        const shown = columns.filter(({ hidden }) => !hidden);
        for (const row of rows) cells.push(shown.map((column) => cellText(column, row[column.name], "en")));
      }
      expect([login, path, lines]).toEqual([login, path, cells]);
      filled += Number(lines.length > 1);
    }
  }
  expect(filled).toBeGreaterThan(80);
});

const n = sql`n`;
const ROWS = 3_000;
const numbers = (where) => ({
  from: sql`generate_series(1, ${ROWS}::integer) as n`,
  where,
  identity: [n],
  order: [n],
  columns: { quantity: col.integer(n, { total: true }) },
});
const keyed = (where) => ({ ...numbers(where), key: [n] });
const thirds = [sql`n <= 70`, sql`false`, sql`n > 70 and n <= 1200`, sql`n > 1200`];

test.each(
  Object.entries({
    plain: numbers(),
    keyed: keyed(),
    "in parts": { ...numbers(), parts: thirds.map((where, index) => (index % 2 ? numbers : keyed)(where)) },
    "in index ranges": { ...keyed(), ranges: { each: thirds } },
    "in merged index ranges": {
      ...keyed(),
      ranges: { each: { id: sql`n % 7`, of: sql`select generate_series(0, 6)` }, merged: ["asc"] },
    },
    "in overlapping index ranges": {
      ...keyed(),
      ranges: { each: [sql`n < 90`, sql`n > 10`], merged: ["asc"], overlap: true },
    },
    "party by party": {
      ...keyed(),
      ranges: { each: disjointPartyPredicates([sql`n % 2`, sql`n % 3`, sql`0`], 0), merged: ["asc"] },
    },
  }),
)("a long list read %s has the same pages, counts and totals", async (_, source) => {
  const { db } = await freshDatabase();
  const read = (input) =>
    depositoryTransaction(db, "read", async (tx) => {
      const list = { title: t("数", "Numbers"), source: () => source };
      const { rows, count, hasMore, totals } = await readPage({ tx }, "operator", list, listInput.parse(input));
      return [rows.map(({ quantity }) => Number(quantity)), count, hasMore, totals.quantity];
    });
  const from = (first, length = 50) => Array.from({ length }, (_, index) => first + index);
  const total = String((ROWS * (ROWS + 1)) / 2);

  expect(await read({ summary: "quick" })).toEqual([from(1), 1_000, true, undefined]);
  expect(await read({ summary: "quick", page: 2 })).toEqual([from(51), 1_050, true, undefined]);
  expect(await read({ summary: "quick", page: 42 })).toEqual([from(2_051), ROWS, false, total]);
  expect(await read({ page: 2 })).toEqual([from(51), ROWS, false, total]);
  expect(await read({ page: 8, pageSize: 400 })).toEqual([from(2_801, 200), ROWS, false, total]);
  expect(await read({ page: 61 })).toEqual([[], ROWS, false, total]);
  expect(await read({ sort: "quantity", descending: true })).toEqual([from(2_951).reverse(), ROWS, false, total]);
  expect(await read({ filters: { quantity: "71" } })).toEqual([[71], 1, false, "71"]);
});
