-- Every query makes its policy's test too, and counted twice it predicts almost no rows. The planner takes this form to
-- pass them all. Naming the firm in the ledger's policies lets a long scan find its accounts once, by index.
DO $$
DECLARE rule record;
BEGIN
  FOR rule IN SELECT unnest(tables::text[]) AS table_name, replace(visible, '$me', '(SELECT current_org())') AS visible FROM (VALUES
    ('{accounts}', 'org_id = $me OR investor_org_id = $me'),
    ('{balances, entries, lots, holds}', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id AND (a.org_id = $me OR a.investor_org_id = $me))'),
    ('{block_notices}', 'settler_org_id = $me OR custodian_org_id = $me OR investor_org_id = $me'),
    ('{block_results}', 'EXISTS (SELECT FROM block_notices n WHERE n.trade_id = block_results.trade_id)'),
    ('{exchange_trades}', 'org_id = $me OR participant_org_id = $me'),
    ('{lof_orders}', 'org_id = $me OR (manager_org_id = $me AND status NOT IN (''accepted'', ''cancelled'', ''invalid''))')
  ) AS rules (tables, visible) LOOP
    EXECUTE format('ALTER POLICY tenant_reads ON %I USING (CASE WHEN %s THEN true END IS NOT NULL)', rule.table_name, rule.visible);
  END LOOP;
END $$;
--> statement-breakpoint
DROP VIEW fund_holders, fund_movements;
--> statement-breakpoint
-- These views read as their owner, so this one is what confines a manager to its funds.
CREATE VIEW visible_fund_shares AS
  SELECT asset_id FROM funds f, unnest(ARRAY[f.id, f.a_share_id, f.b_share_id]) AS asset_id
  WHERE asset_id IS NOT NULL AND (f.manager_org_id = current_org() OR current_user <> 'jiesuan_tenant');
--> statement-breakpoint
-- They are not security barriers, which must be read whole for every page. A barrier guards against a function that
-- leaks the rows it is shown, and no tenant supplies SQL. Accounts below 100 are the depository's own.
CREATE VIEW fund_holders AS
  SELECT b.asset_id, b.account_id, a.kind, a.number AS account, a.sub_account, a.name AS holder_name,
         a.org_id AS keeper_org_id, b.balance AS quantity
  FROM balances b LEFT JOIN accounts a ON a.id = b.account_id
  WHERE b.account_id >= 100 AND CASE WHEN b.asset_id IN (TABLE visible_fund_shares) THEN true END IS NOT NULL;
--> statement-breakpoint
CREATE VIEW fund_holder_accounts AS
  SELECT a.id, a.kind, a.number AS account, a.sub_account, a.name AS holder_name, a.org_id AS keeper_org_id,
         a.id_number, l.fund_account AS linked_account
  FROM accounts a LEFT JOIN account_links l ON l.securities_account = a.number
  WHERE a.id >= 100 AND EXISTS (
    SELECT FROM balances b WHERE b.account_id = a.id AND b.balance > 0 AND b.asset_id = ANY (ARRAY(TABLE visible_fund_shares))
  );
--> statement-breakpoint
-- A freeze or release is numbered above every entry.
CREATE VIEW fund_movements AS
  SELECT m.id, m.asset_id, m.account_id, a.kind AS account_kind, a.number AS account, a.sub_account,
         a.name AS holder_name, a.org_id AS keeper_org_id, m.kind, m.reference, m.change, m.frozen_change, m.at
  FROM (
    SELECT id, account_id, asset_id, kind, reference, amount::numeric AS change, 0::numeric AS frozen_change, at FROM entries
    UNION ALL
    SELECT c.id + 4000000000000000, c.account_id, c.asset_id, 'custody.' || e.kind, e.number, 0::numeric, c.quantity::numeric, c.at
    FROM encumbrance_changes c JOIN encumbrances e ON e.id = c.encumbrance_id
  ) m LEFT JOIN accounts a ON a.id = m.account_id
  WHERE m.asset_id <> 0 AND m.account_id >= 100 AND CASE WHEN m.asset_id IN (TABLE visible_fund_shares) THEN true END IS NOT NULL;
--> statement-breakpoint
CREATE OR REPLACE VIEW etf_movements WITH (security_barrier) AS
  SELECT f.id AS etf_id, a.id AS account_id, a.number AS account, a.sub_account, a.name AS holder_name, a.id_number, m.amount AS change, m.at
  FROM etfs f
  JOIN entries m ON m.asset_id = f.id AND m.asset_id <> 0 AND m.account_id >= 7
  JOIN accounts a ON a.id = m.account_id AND (a.kind = 'securities' OR a.id = 7)
  WHERE f.manager_org_id = current_org() OR current_user <> 'jiesuan_tenant';
--> statement-breakpoint
GRANT SELECT ON fund_holders, fund_holder_accounts, fund_movements TO jiesuan_tenant;
--> statement-breakpoint
-- An exchange trade is now its own claim.
DELETE FROM claims WHERE reference ~ '^S[HZ]/\d{4}-\d\d-\d\d/';
--> statement-breakpoint
-- With room on its page, a changed row needs no new index entries.
ALTER TABLE balances SET (fillfactor = 70);
--> statement-breakpoint
ALTER TABLE lots SET (fillfactor = 85);
