import postgres from "postgres";
import { expect, test } from "vitest";
import { applyMigrations, migrateDatabase } from "@/db/migrate";
import { freshDatabase } from "@/test/market";

test("the upgrade records the proceeds of a registered Shenzhen offering as paid, and leaves those under way in escrow", async () => {
  const { url } = await freshDatabase("template0");
  const client = postgres(url, { max: 1, onnotice: () => {} });
  await client.begin((tx) => applyMigrations(tx, 7));
  await client.begin(async (tx) => {
    // The firms, accounts and securities that these rows name play no part.
    await tx`set local session_replication_role = replica`;
    await tx`insert into funds (id, market, code, name, short_name, manager_org_id, cash_account_id, outcome, offering_closed_at)
      values (901, 'SZ', '169001', '', '', 1, 1, 'succeeded', '2026-10-15 17:00'), (902, 'SZ', '169002', '', '', 1, 1, 'succeeded', null)`;
    await tx`insert into lof_orders (order_no, fund_id, status, by_shares, cash_amount, org_id, manager_org_id, kind, venue,
        account_id, account, sub_account, holder_name, participant_org_id, cash_account_id, application_date, placed_at, applied, discount)
      select given.*, 1, 1, 'subscription', 'on-exchange', 1, '', '', '', 1, 1, '2026-10-08', '2026-10-08 10:00', 1, 1
      from (values ('1', 901, 'registered', true, 1010), ('2', 901, 'registered', false, 500), ('3', 902, 'subscribed', true, 2020)) as given`;
  });
  await migrateDatabase(url);
  const funds = await client`select proceeds_paid::text, proceeds_paid_on::text from funds order by id`
    .values()
    .finally(() => client.end());
  expect([...funds]).toEqual([
    ["1010.00", "2026-10-15"],
    ["0.00", null],
  ]);
});
