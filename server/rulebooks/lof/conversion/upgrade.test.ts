import postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrateDatabase } from "@/db/migrate";
import { freshDatabase } from "@/test/market";

/**
 * A conversion at 0.5 that is processed, with account 101 adjusted and 102 not. Since then, account 104 has redeemed 200
 * of its 300 old shares and applied to redeem 60 more. A transfer from account 103 to 102 of another fund is in transit,
 * and a second has failed.
 */
const RELEASED = `
  insert into organisations (id, code, name, roles) overriding system value values (900, 'M', 'M', '{manager}');
  insert into accounts (id, kind, market, number, name, org_id) values
    (100, 'fund_reserve', null, 'FUND', 'F', 900), (101, 'open_fund', null, '990000000001', 'H', 900),
    (102, 'open_fund', null, '990000000002', 'H', 900), (103, 'securities', 'SH', 'A100000001', 'H', 900),
    (104, 'open_fund', null, '990000000004', 'H', 900);
  insert into securities (id, market, code, name, product, par_value) overriding system value values
    (1, 'SH', '501888', 'F', 'fund', 1), (2, 'SH', '501889', 'G', 'fund', 1);
  insert into funds (id, market, code, name, short_name, manager_org_id, cash_account_id) values
    (1, 'SH', '501888', 'F', 'F', 900, 100), (2, 'SH', '501889', 'G', 'G', 900, 100);
  insert into conversions (fund_id, base_day, processing_day, status, rules, seed) values
    (1, '2026-10-09', '2026-10-12', 'processed', '[{"security": "501888", "method": "scale", "ratio": "0.5"}]', '');
  insert into entries (instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at) values
    (1, 101, 1, 100, 100, 'lof.purchase', '', '2026-09-29 12:00'),
    (2, 102, 1, 300, 300, 'lof.purchase', '', '2026-09-29 12:00'),
    (3, 101, 1, -50, 50, 'lof.adjustment', '501888/2026-10-09', '2026-10-12 10:00'),
    (4, 5, 2, -60, -60, 'lof.transfer', 'T1', '2026-10-12 17:00'),
    (5, 104, 1, 300, 300, 'lof.purchase', '', '2026-09-29 12:00'),
    (6, 104, 1, -200, 100, 'lof.redemption', '', '2026-10-14 12:00');
  insert into lof_orders (order_no, org_id, manager_org_id, fund_id, kind, venue, account_id, account, sub_account,
      holder_name, participant_org_id, cash_account_id, application_date, placed_at, by_shares, applied, discount, status)
    values ('L1', 900, 900, 1, 'redemption', 'off-exchange', 104, '990000000004', '', 'H', 900, 100,
      '2026-10-14', '2026-10-14 10:00', true, 60, 1, 'awaiting_nav');
  insert into balances values (103, 2, 100), (102, 2, 60), (5, 2, -60), (2, 2, -100);
  insert into lof_transfers (order_no, org_id, fund_id, kind, account_id, account, sub_account, target_org_id,
      target_account_id, target_account, target_sub_account, quantity, application_date, placed_at, status, reason)
    select order_no, 900, 2, 'to_off_exchange', 103, '', '', 900, 102, '', '', 60, '2026-10-12', '2026-10-12 10:00', status, reason
    from (values
      ('T1', 'in_transit', null),
      ('T2', 'failed', '{"zh": "", "en": "Short of usable shares at the day''s end"}'::jsonb)
    ) as transfer (order_no, status, reason)`;

test("the upgrade carries over a conversion and a transfer that are under way", async () => {
  const { url } = await freshDatabase("template0");
  const client = postgres(url, { max: 1, onnotice: () => {} });
  onTestFinished(() => client.end());
  await client.begin((tx) => applyMigrations(tx, 7));
  await client.unsafe(RELEASED);
  await migrateDatabase(url);
  const rows = async (query) => [...(await client.unsafe(query).values())];
  expect({
    adjusted: await rows("select account_id, change from conversion_adjustments"),
    unconverted: await rows("select account_id, shares_before from unconverted_holdings order by 1"),
    failures: await rows("select failure from lof_transfers order by order_no"),
    register: await rows("select account_id, quantity from fund_holders where asset_id = 2 order by 1"),
  }).toEqual({
    adjusted: [[101, "-50.00"]],
    unconverted: [
      [102, "300.00"],
      [104, "40.00"],
    ],
    failures: [[null], ["short"]],
    register: [
      [102, "60.00"],
      [103, "40.00"],
    ],
  });
});
