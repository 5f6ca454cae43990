import { readdirSync } from "node:fs";
import { is, sql } from "drizzle-orm";
import { getTableConfig, PgDialect, PgTable } from "drizzle-orm/pg-core";
import { expect, test } from "vitest";
import { openMarket } from "@/test/market";
import { depositoryTransaction } from "./client";

const CHECK_VIOLATION = "23514";

async function tablesWithStatus() {
  const modules = await Promise.all(readdirSync("db/schema").map((file) => import(`./schema/${file.slice(0, -3)}.ts`)));
  return modules
    .flatMap(Object.values)
    .filter((exported) => is(exported, PgTable))
    .map(getTableConfig)
    .filter(({ columns }) => columns.some(({ name }) => name === "status"));
}

const quotedIn = (text) => [...text.matchAll(/'(\w+)'/g)].map(([, value]) => value);

test("the database allows each status column exactly the statuses that the code has", async () => {
  const market = await openMarket();
  const stored = await depositoryTransaction(market.db, "read", (tx) =>
    tx.execute(sql`select conname, pg_get_constraintdef(oid) as definition from pg_constraint where contype = 'c'`),
  );
  const tables = await tablesWithStatus();
  expect(tables.length).toBeGreaterThanOrEqual(20);
  for (const { name, checks } of tables) {
    const declared = checks.find((check) => check.name === `${name}_status`);
    const migrated = stored.find(({ conname }) => conname === `${name}_status`);
    expect(declared && migrated, `${name} has a check`).toBeDefined();
    expect(quotedIn(migrated.definition), name).toEqual(quotedIn(new PgDialect().sqlToQuery(declared.value).sql));
  }
});

test("a misspelt status is not stored", async () => {
  const market = await openMarket();
  const misspelt = depositoryTransaction(market.db, "write", (tx) =>
    tx.execute(sql`update accounts set status = 'opne'`),
  );
  await expect(misspelt).rejects.toMatchObject({
    cause: { code: CHECK_VIOLATION, constraint_name: "accounts_status" },
  });
});
