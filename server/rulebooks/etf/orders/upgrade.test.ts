import postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrateDatabase } from "@/db/migrate";
import { freshDatabase } from "@/test/market";

test("the upgrade numbers the quotas, and carries over the fees of an order and a transfer in flight", async () => {
  const { url } = await freshDatabase("template0");
  const client = postgres(url, { max: 1, onnotice: () => {} });
  onTestFinished(() => client.end());
  await client.begin((tx) => applyMigrations(tx, 7));
  await client.unsafe(`
    insert into organisations (id, code, name, roles) overriding system value values (50, 'M', 'M', '{manager,custodian}');
    insert into securities (id, market, code, name, product, par_value) overriding system value
      values (50, 'SZ', '159807', 'ETF', 'fund', 1);
    insert into etfs (id, code, name, short_name, type, manager_org_id, custodian_org_id)
      values (50, '159807', 'ETF', 'ETF', 'money', 50, 50);
    insert into etf_quotas (etf_id, date, cash_assets, status)
      values (50, '2026-09-29', 1, 'approved'), (50, '2026-09-30', 2, 'reported');
    insert into etf_orders (order_no, org_id, manager_org_id, participant_org_id, cash_account_id, etf_id, type, method,
        mode, account_id, account, sub_account, trade_date, placed_at, settlement_date, shares, units, basket, cash, fee,
        estimated_cash, status)
      values ('E1', 50, 50, 50, 100, 50, 'creation', 'in_kind', '{"shares": "confirmed"}', 101, '0100000001', '300001',
        '2026-09-29', '2026-09-29 10:00', '2026-09-30', 1000, 1, '[{"market": "SH", "fee": "0.05"}]', 0, 0.05, 0, 'locked');
    insert into accounts (id, kind, number, name, org_id, opened_on) overriding system value
      values (100, 'sz_reserve', 'SZC-M', 'M', 50, '2026-01-05');
    insert into instructions (id, kind, reference, legs) overriding system value
      values (1, 'custody.fee', 'SQ1', '[[100, 0, "-100.00"], [4, 0, "100.00"]]');
    insert into settlement_queue (instruction_id, batch, settle_on, sequence) values (1, 'exchange.net', '2026-09-30', '')`);
  await migrateDatabase(url);
  expect(await client`select count(distinct id)::integer as numbered from etf_quotas`).toEqual([{ numbered: 2 }]);
  expect(await client`select fee, shanghai_fee, shanghai_cash_account_id, status from etf_orders`).toEqual([
    { fee: "0.05", shanghai_fee: "0.00", shanghai_cash_account_id: null, status: "locked" },
  ]);
  expect(await client`select legacy_records from etf_orders`).toEqual([{ legacy_records: "clearing" }]);
  expect(await client`select kind, cash, at::text from other_results`).toEqual([
    { kind: "non_trade_fee", cash: "-100.00", at: "2026-09-30 00:00:00" },
  ]);
});
