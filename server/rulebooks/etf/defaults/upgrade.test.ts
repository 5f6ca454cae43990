import postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { depositoryTransaction } from "@/db/client";
import { applyMigrations, migrateDatabase } from "@/db/migrate";
import { freshDatabase } from "@/test/market";
import { loadDebts } from "./records";

test("the upgrade gives a second default and a fund's their own rows, and works out what each still owes", async () => {
  const { url, db } = await freshDatabase("template0");
  const client = postgres(url, { max: 1, onnotice: () => {} });
  onTestFinished(() => client.end());
  await client.begin((tx) => applyMigrations(tx, 7));
  // The broker's reserve was overdrawn by 1,000 and then by 500 more, and has been paid 1,200.
  await client.unsafe(`
    insert into organisations (id, code, name, roles) overriding system value
      values (50, 'M', 'M', '{manager,custodian}'), (51, 'B', 'B', '{broker}');
    insert into securities (id, market, code, name, product, par_value) overriding system value
      values (50, 'SZ', '159801', 'ETF', 'fund', 1);
    insert into accounts (id, kind, number, name, org_id, fund_id, opened_on) overriding system value
      values (100, 'sz_reserve', 'SZC-B', 'B', 51, null, '2026-01-05'),
        (101, 'sz_reserve', 'B001159801', 'ETF', 50, 50, '2026-01-05');
    insert into etfs (id, code, name, short_name, type, manager_org_id, custodian_org_id, cash_account_id)
      values (50, '159801', 'ETF', 'ETF', 'single_stock', 50, 50, 101);
    insert into entries (instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at) values
      (1, 100, 0, -1300, -1000, 'exchange.net', '', '2026-11-03 16:00'),
      (2, 100, 0, -500, -1500, 'exchange.net', '', '2026-11-04 16:00'),
      (2, 101, 0, -2000, -2000, 'exchange.net', '', '2026-11-04 16:00'),
      (3, 100, 0, 1200, -300, 'cash.in', '', '2026-11-05 10:00');
    insert into balances values (100, 0, -300), (101, 0, -2000);
    insert into defaults (account_id, date, overdraft)
      values (100, '2026-11-03', 1000), (100, '2026-11-04', 1500), (101, '2026-11-04', 2000);
    insert into etf_defaults (kind, participant_org_id, cash_account_id, trade_date, date, amount, status, penalty,
        outstanding, accrued_to)
      values ('cash', 51, 100, '2026-11-02', '2026-11-03', 1000, 'unresolved', 1, 1500, '2026-11-04')`);
  await migrateDatabase(url);

  const debts = await depositoryTransaction(db, "read", (tx) => loadDebts({ tx, today: "2026-11-06" }, undefined));
  const figures = debts.map(({ date, fund, amount, owed, penalty }) => [date, fund, amount, Number(owed), penalty]);
  expect(figures.sort()).toEqual([
    ["2026-11-03", null, "1000.00", 0, "2.00"],
    ["2026-11-04", null, "500.00", 300, "0.80"],
    ["2026-11-04", "159801", "2000.00", 2000, "4.00"],
  ]);
  expect(await client`select cured_at::text from defaults order by id`).toEqual([
    { cured_at: "2026-11-05 10:00:00" },
    { cured_at: null },
    { cured_at: null },
  ]);
});
