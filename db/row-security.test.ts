import { sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { busyMarket } from "@/test/busy-market";
import { openMarket } from "@/test/market";
import { confineToTenant, depositoryTransaction, unsafeAsDepository } from "./client";

// Plain SQL, with no router and none of the queries' own filters.

const DENIED = "42501";
const PUBLIC = [
  "block_tariffs",
  "calendar_years",
  "closing_prices",
  "closures",
  "corporate_actions",
  "conversions",
  "dividends",
  "cutoffs",
  "deposit_rates",
  "etf_agents",
  "etf_offerings",
  "etfs",
  "pcfs",
  "fee_rates",
  "fund_status_changes",
  "fund_suspensions",
  "fund_terms",
  "funds",
  "navs",
  "securities",
];

const stateOf = (error) => error.cause?.code ?? Promise.reject(error);

async function asTenant(m, code, statement) {
  const [{ id }] = await m.sql(`select id from organisations where code = '${code}'`);
  return depositoryTransaction(m.db, "write", async (tx) => {
    await confineToTenant(tx, id);
    return [...(await tx.execute(sql.raw(statement)))];
  }).catch(stateOf);
}

const relations = async (m) =>
  (await m.sql("select table_name from information_schema.tables where table_schema = 'public' order by 1")).map(
    (row) => row.table_name,
  );

test("every table has row-level security, and a connection outside a transaction is denied them all", async () => {
  const m = await openMarket();
  expect(await m.sql("select tablename from pg_tables where schemaname = 'public' and not rowsecurity")).toEqual([]);
  for (const name of await relations(m))
    expect([name, await m.db.execute(sql.raw(`select 1 from ${name}`)).catch(stateOf)]).toEqual([name, DENIED]);
});

test("a firm that has done nothing finds no row of another, in any table or view", async () => {
  const { m } = await busyMarket();
  const visible = {};
  for (const name of await relations(m)) {
    expect([name, (await m.sql(`select 1 from ${name} limit 1`)).length]).toEqual([name, 1]);
    const rows = await asTenant(m, "X", `select 1 from ${name}`);
    if (rows !== DENIED && rows.length > 0 && !PUBLIC.includes(name)) visible[name] = rows.length;
  }
  // Its own user and admission, what the operator did to it, and the public directory, which leaves out the investor Q.
  expect(visible).toEqual({ users: 1, lof_participants: 1, audit_events: 2, organisations: 7 });
  const firmsNamed = "select coalesce(detail ->> 'organisation', detail ->> 'code') as firm from audit_events";
  expect(await asTenant(m, "X", firmsNamed)).toEqual([{ firm: "X" }, { firm: "X" }]);
});

test("a party to a trade finds its own side, and not the other", async () => {
  const { m } = await busyMarket();
  expect(await asTenant(m, "B", "select distinct side, account from block_notices")).toEqual([
    { side: "buyer", account: "A200000001" },
  ]);
  expect(
    await asTenant(
      m,
      "B",
      "select distinct org_id = current_org() as own from entries join accounts a on a.id = account_id",
    ),
  ).toEqual([{ own: true }]);
  expect(await asTenant(m, "M", "select distinct status from lof_orders order by 1")).toEqual([
    { status: "priced" },
    { status: "registered" },
  ]);
  for (const table of ["block_trades", "instructions", "credentials", "installation"])
    expect(await asTenant(m, "B", `select * from ${table}`)).toBe(DENIED);
});

test("a tenant cannot write the ledger, another's rows, or its own roles", async () => {
  const { m } = await busyMarket();
  for (const statement of [
    "update balances set balance = balance + 1",
    "delete from holds",
    "update accounts set org_id = current_org()",
    "update organisations set roles = '{operator}'",
    "update users set org_id = 1",
    "insert into users (org_id, login, name, level) values (1, 'intruder', 'x', 'administrator')",
    "insert into navs select id, '2026-10-09', 1, now() from funds",
  ]) {
    expect([statement, await asTenant(m, "B", statement)]).toEqual([statement, DENIED]);
  }
  expect(await asTenant(m, "B", "update lof_orders set status = 'cancelled' returning id")).toEqual([]);
});

test("confinement returns after a moment as the depository, even one that fails", async () => {
  const m = await openMarket();
  const logins = await depositoryTransaction(m.db, "read", async (tx) => {
    await confineToTenant(tx, (await tx.execute(sql`select id from organisations where code = 'B'`))[0].id);
    await unsafeAsDepository({ tx }, () => Promise.reject(new Error("refused"))).catch(() => {});
    return [...(await tx.execute(sql`select login from users`))];
  });
  expect(logins).toEqual([{ login: "b" }]);
});

test("not even the depository rewrites the journal, the audit trail or the mode", async () => {
  const m = await openMarket();
  await m.payIn("OF-A", "1");
  for (const statement of [
    "update entries set amount = 0",
    "delete from audit_events",
    "truncate outcomes",
    "update installation set mode = 'live', sandbox_now = null",
  ]) {
    expect(await m.sql(statement).catch((error) => error.cause.message)).toMatch(/append-only/);
  }
});
