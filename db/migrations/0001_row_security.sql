-- Connections start as jiesuan_outsider, which is granted nothing. A tenant's transaction becomes
-- jiesuan_tenant, bound by the policies below. The depository works as the owner of the tables.
DO $$
DECLARE role_name text;
BEGIN
  FOREACH role_name IN ARRAY ARRAY['jiesuan_outsider', 'jiesuan_tenant'] LOOP
    -- Roles belong to the whole server, so another database may have made them already.
    IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role_name) THEN
      EXECUTE format('CREATE ROLE %I NOLOGIN', role_name);
    END IF;
    BEGIN
      EXECUTE format('SET LOCAL ROLE %I', role_name);
      SET LOCAL ROLE NONE;
    EXCEPTION WHEN insufficient_privilege THEN
      EXECUTE format('GRANT %I TO CURRENT_USER', role_name);
    END;
  END LOOP;
END $$;
--> statement-breakpoint
CREATE FUNCTION current_org() RETURNS integer LANGUAGE sql STABLE PARALLEL SAFE
  RETURN nullif(current_setting('app.org_id', true), '')::integer;
--> statement-breakpoint
DO $$
DECLARE rule record;
BEGIN
  FOR rule IN SELECT tablename FROM pg_tables WHERE schemaname = 'public' LOOP
    EXECUTE format('ALTER TABLE %I ENABLE ROW LEVEL SECURITY', rule.tablename);
  END LOOP;

  -- What a tenant may read. A subquery here is itself subject to its table's policy.
  FOR rule IN SELECT * FROM (VALUES
    ('calendar_years', 'current_org() IS NOT NULL'),
    ('closures', 'current_org() IS NOT NULL'),
    ('cutoffs', 'current_org() IS NOT NULL'),
    ('securities', 'current_org() IS NOT NULL'),
    ('fee_rates', 'current_org() IS NOT NULL'),
    ('block_tariffs', 'current_org() IS NOT NULL'),
    ('funds', 'current_org() IS NOT NULL'),
    ('fund_terms', 'current_org() IS NOT NULL'),
    ('navs', 'current_org() IS NOT NULL'),
    ('fund_status_changes', 'current_org() IS NOT NULL'),
    ('users', 'org_id = current_org()'),
    ('requests', 'org_id = current_org()'),
    ('approvals', 'org_id = current_org()'),
    ('audit_events', 'org_id = current_org()'),
    ('notices', 'org_id = current_org()'),
    ('notice_reads', 'org_id = current_org()'),
    ('uploads', 'org_id = current_org()'),
    ('lof_participants', 'org_id = current_org()'),
    ('block_declarations', 'org_id = current_org()'),
    ('files', 'org_id = current_org() OR EXISTS (SELECT FROM attachments a WHERE a.file_id = files.id)'),
    ('applications', 'org_id = current_org() OR (cosigner_org_id = current_org() AND submitted_at IS NOT NULL)'),
    ('attachments', 'EXISTS (SELECT FROM applications a WHERE a.id = application_id)'),
    ('application_events', 'EXISTS (SELECT FROM applications a WHERE a.id = application_id)'),
    -- A CASE hides the test from the planner. Every query makes the same one, and counted twice it predicts almost no rows.
    ('accounts', 'CASE WHEN org_id = (SELECT current_org()) OR investor_org_id = (SELECT current_org()) THEN true END'),
    ('account_links', 'EXISTS (SELECT FROM accounts a WHERE a.number IN (securities_account, fund_account))'),
    ('trading_units', 'org_id = current_org() OR participant_org_id = current_org()'),
    ('cash_movements', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('balances', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('entries', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('lots', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('holds', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('defaults', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('settlement_agents', 'current_org() IN (investor_org_id, agent_org_id)'),
    ('block_notices', 'CASE WHEN settler_org_id = (SELECT current_org()) OR custodian_org_id = (SELECT current_org()) OR investor_org_id = (SELECT current_org()) THEN true END'),
    ('block_results', 'EXISTS (SELECT FROM block_notices n WHERE n.trade_id = block_results.trade_id)'),
    ('block_failures', 'responsible_org_id = current_org()'),
    ('fund_distributors', 'org_id = current_org() OR EXISTS (SELECT FROM funds f WHERE f.id = fund_id AND f.manager_org_id = current_org())'),
    ('lof_orders', 'org_id = current_org() OR (manager_org_id = current_org() AND status NOT IN (''accepted'', ''cancelled'', ''invalid''))'),
    ('encumbrances', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('encumbrance_changes', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('exchange_trades', 'org_id = current_org() OR participant_org_id = current_org()'),
    ('exchange_nets', 'participant_org_id = current_org()'),
    ('lof_transfers', 'org_id = current_org() OR (target_org_id = current_org() AND status IN (''in_transit'', ''done''))'),
    ('dividend_choices', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('dividends', 'current_org() IS NOT NULL'),
    ('dividend_entitlements', 'org_id = current_org() OR EXISTS (SELECT FROM dividends d JOIN funds f ON f.id = d.fund_id WHERE d.id = dividend_id AND f.manager_org_id = current_org())'),
    ('conversions', 'current_org() IS NOT NULL'),
    ('file_records', 'org_id = current_org()'),
    ('closing_prices', 'current_org() IS NOT NULL'),
    ('corporate_actions', 'current_org() IS NOT NULL'),
    ('entitlements', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id)'),
    ('repurchase_contracts', 'org_id = current_org()'),
    ('repurchase_trades', 'org_id = current_org()'),
    ('repurchase_releases', 'org_id = current_org()'),
    ('etfs', 'current_org() IS NOT NULL'),
    ('pcfs', 'current_org() IS NOT NULL'),
    ('etf_brokers', 'org_id = current_org()'),
    ('etf_agents', 'current_org() IS NOT NULL'),
    ('specific_investors', 'current_org() IN (org_id, custodian_org_id, manager_org_id)'),
    ('gold_accounts', 'EXISTS (SELECT FROM etfs e WHERE e.id = etf_id AND e.manager_org_id = current_org())'),
    ('etf_orders', 'current_org() IN (org_id, participant_org_id, manager_org_id)'),
    ('etf_quotas', 'EXISTS (SELECT FROM etfs e WHERE e.id = etf_id AND current_org() IN (e.manager_org_id, e.custodian_org_id))'),
    ('gold_quotas', 'org_id = current_org()'),
    ('agency_items', 'current_org() IN (participant_org_id, manager_org_id)'),
    ('etf_defaults', 'participant_org_id = current_org()'),
    ('withholdings', 'participant_org_id = current_org()'),
    ('etf_offerings', 'current_org() IS NOT NULL'),
    ('etf_subscriptions', 'current_org() IN (org_id, participant_org_id, manager_org_id)'),
    ('identity_checks', 'manager_org_id = current_org()'),
    ('subscribed_parcels', 'current_org() IN (org_id, manager_org_id)'),
    ('offline_shares', 'manager_org_id = current_org()'),
    ('money_admissions', 'manager_org_id = current_org()'),
    ('etf_dividends', 'EXISTS (SELECT FROM etfs e WHERE e.id = etf_id AND current_org() IN (e.manager_org_id, e.custodian_org_id))'),
    ('certificates', 'org_id = current_org()'),
    ('jobs', 'org_id = current_org()'),
    ('api_tokens', 'org_id = current_org()'),
    ('risk_measures', 'org_id = current_org()'),
    ('tax_notices', 'org_id = current_org()'),
    ('lof_cash_items', 'participant_org_id = current_org() OR manager_org_id = current_org()')
  ) AS rules (table_name, visible) LOOP
    EXECUTE format('GRANT SELECT ON %I TO jiesuan_tenant', rule.table_name);
    EXECUTE format('CREATE POLICY tenant_reads ON %I FOR SELECT TO jiesuan_tenant USING (%s)', rule.table_name, rule.visible);
  END LOOP;

  -- What a tenant may write. The ledger is not among it.
  FOR rule IN SELECT * FROM (VALUES
    ('requests', 'INSERT', 'org_id = current_org()'),
    ('audit_events', 'INSERT', 'org_id = current_org()'),
    ('notice_reads', 'INSERT', 'org_id = current_org()'),
    ('files', 'INSERT', 'org_id = current_org()'),
    ('jobs', 'INSERT', 'org_id = current_org()'),
    ('uploads', 'INSERT', 'org_id = current_org()'),
    ('users', 'INSERT, UPDATE', 'org_id = current_org()'),
    ('approvals', 'INSERT, UPDATE', 'org_id = current_org()'),
    ('block_declarations', 'INSERT, UPDATE', 'org_id = current_org()'),
    ('applications', 'INSERT, UPDATE', 'org_id = current_org()'),
    ('attachments', 'INSERT, DELETE', 'EXISTS (SELECT FROM applications a WHERE a.id = application_id AND a.org_id = current_org())'),
    ('application_events', 'INSERT', 'EXISTS (SELECT FROM applications a WHERE a.id = application_id)'),
    ('lof_orders', 'INSERT, UPDATE', 'org_id = current_org() OR (manager_org_id = current_org() AND status IN (''priced'', ''confirmed'', ''subscribed''))'),
    ('lof_transfers', 'INSERT, UPDATE', 'org_id = current_org()'),
    ('file_records', 'INSERT', 'org_id = current_org()'),
    ('dividend_choices', 'INSERT, UPDATE', 'EXISTS (SELECT FROM accounts a WHERE a.id = account_id AND a.org_id = current_org())'),
    ('navs', 'INSERT, UPDATE', 'EXISTS (SELECT FROM funds f WHERE f.id = fund_id AND f.manager_org_id = current_org())'),
    ('fund_status_changes', 'INSERT, UPDATE', 'EXISTS (SELECT FROM funds f WHERE f.id = fund_id AND f.manager_org_id = current_org())'),
    ('fund_distributors', 'INSERT, UPDATE', 'EXISTS (SELECT FROM funds f WHERE f.id = fund_id AND f.manager_org_id = current_org())')
  ) AS rules (table_name, privileges, allowed) LOOP
    EXECUTE format('GRANT %s ON %I TO jiesuan_tenant', rule.privileges, rule.table_name);
    EXECUTE format('CREATE POLICY tenant_writes ON %I TO jiesuan_tenant USING (%s)', rule.table_name, rule.allowed);
  END LOOP;
END $$;
--> statement-breakpoint
-- Participants are a public directory. A qualified investor is known only to the firms that it deals with.
CREATE POLICY tenant_reads ON organisations FOR SELECT TO jiesuan_tenant USING (
  current_org() IS NOT NULL AND (
    roles <> '{investor}' OR id = current_org()
    OR EXISTS (SELECT FROM accounts a WHERE a.investor_org_id = organisations.id)
    OR EXISTS (SELECT FROM applications a WHERE a.org_id = organisations.id)
  )
);
--> statement-breakpoint
CREATE POLICY tenant_writes ON organisations FOR UPDATE TO jiesuan_tenant USING (id = current_org());
--> statement-breakpoint
GRANT SELECT (id, code, name, roles, active), UPDATE (four_eyes) ON organisations TO jiesuan_tenant;
--> statement-breakpoint
GRANT USAGE ON SEQUENCE lof_orders_id_seq, lof_transfers_id_seq TO jiesuan_tenant;
--> statement-breakpoint
-- These read as their owner, so their own filter is what confines a manager to its funds.
CREATE VIEW fund_holders WITH (security_barrier) AS
  SELECT f.id AS fund_id, a.id AS account_id, a.kind, a.number AS account, a.sub_account, a.name AS holder_name,
         a.org_id AS keeper_org_id, b.balance AS quantity, b.asset_id, a.id_number, l.fund_account AS linked_account
  FROM funds f
  JOIN balances b ON b.asset_id IN (f.id, f.a_share_id, f.b_share_id) AND b.balance > 0
  JOIN accounts a ON a.id = b.account_id AND a.org_id IS NOT NULL
  LEFT JOIN account_links l ON l.securities_account = a.number
  WHERE f.manager_org_id = current_org() OR current_user <> 'jiesuan_tenant';
--> statement-breakpoint
CREATE VIEW fund_movements WITH (security_barrier) AS
  SELECT m.id, f.id AS fund_id, m.asset_id, a.id AS account_id, a.kind AS account_kind, a.number AS account, a.sub_account,
         a.name AS holder_name, a.org_id AS keeper_org_id, m.kind, m.reference, m.change, m.frozen_change, m.at
  FROM funds f
  CROSS JOIN unnest(ARRAY[f.id, f.a_share_id, f.b_share_id]) AS own (asset_id)
  JOIN (
    SELECT 'E' || lpad(id::text, 15, '0') AS id, account_id, asset_id, kind, reference, amount AS change, 0 AS frozen_change, at FROM entries
    UNION ALL
    SELECT 'H' || lpad(c.id::text, 15, '0'), c.account_id, c.asset_id, 'custody.' || e.kind, e.number, 0, c.quantity, c.at
    FROM encumbrance_changes c JOIN encumbrances e ON e.id = c.encumbrance_id
  ) m ON m.asset_id = own.asset_id
  JOIN accounts a ON a.id = m.account_id AND a.org_id IS NOT NULL
  WHERE f.manager_org_id = current_org() OR current_user <> 'jiesuan_tenant';
--> statement-breakpoint
CREATE VIEW etf_movements WITH (security_barrier) AS
  SELECT f.id AS etf_id, a.id AS account_id, a.number AS account, a.sub_account, a.name AS holder_name, a.id_number, m.amount AS change, m.at
  FROM etfs f
  JOIN entries m ON m.asset_id = f.id
  JOIN accounts a ON a.id = m.account_id AND (a.kind = 'securities' OR a.id = 7)
  WHERE f.manager_org_id = current_org() OR current_user <> 'jiesuan_tenant';
--> statement-breakpoint
GRANT SELECT ON fund_holders, fund_movements, etf_movements TO jiesuan_tenant;
--> statement-breakpoint
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION '% is append-only', TG_TABLE_NAME;
END $$;
--> statement-breakpoint
DO $$
DECLARE table_name text;
BEGIN
  FOREACH table_name IN ARRAY ARRAY['instructions', 'outcomes', 'entries', 'audit_events', 'day_seals'] LOOP
    EXECUTE format('CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON %I EXECUTE FUNCTION refuse_change()', table_name);
  END LOOP;
END $$;
--> statement-breakpoint
-- Room on each page, so that a new balance stays beside the old one and no index is touched.
ALTER TABLE balances SET (fillfactor = 70);
--> statement-breakpoint
-- The same for an order, of which a whole page changes status at once.
ALTER TABLE lof_orders SET (fillfactor = 48);
--> statement-breakpoint
CREATE TRIGGER mode_is_for_life BEFORE UPDATE OF mode OR DELETE ON installation EXECUTE FUNCTION refuse_change();
