ALTER TABLE "lof_transfers" ADD COLUMN "failure" text;--> statement-breakpoint
ALTER TABLE "lof_transfers" ADD COLUMN "in_transit_from" timestamp(0);--> statement-breakpoint
ALTER TABLE "lof_transfers" ADD COLUMN "bought_today" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "lof_transfers" ADD CONSTRAINT "lof_transfers_failure" CHECK ("lof_transfers"."failure" in ('short', 'rejected'));--> statement-breakpoint
UPDATE lof_transfers SET failure = CASE WHEN reason ->> 'en' LIKE 'Short of %' THEN 'short' ELSE 'rejected' END
  WHERE reason IS NOT NULL AND status IN ('failed', 'in_transit');
--> statement-breakpoint
-- Account 5 is the transit account.
UPDATE lof_transfers SET in_transit_from = first_half.at
  FROM (SELECT reference, min(at) AS at FROM entries WHERE account_id = 5 GROUP BY reference) AS first_half
  WHERE first_half.reference = lof_transfers.order_no;
--> statement-breakpoint
CREATE INDEX "lof_transfers_through_transit" ON "lof_transfers" USING btree ("account_id","fund_id") WHERE "lof_transfers"."in_transit_from" is not null;--> statement-breakpoint
ALTER TABLE "accounts" ADD COLUMN "unit_joined_at" timestamp(0);--> statement-breakpoint
-- The register has every account but the issue account (2) and the transit account (5). What a transfer leaves in the
-- transit account overnight is counted with its sender: more for shares that are debited and not yet credited, and less
-- for shares that are credited and not yet debited. The outer test spares most rows the look-up.
CREATE OR REPLACE VIEW fund_holders AS
  SELECT b.asset_id, b.account_id, a.kind, a.number AS account, a.sub_account, a.name AS holder_name,
         a.org_id AS keeper_org_id,
         (b.balance + CASE WHEN b.account_id IN (SELECT account_id FROM lof_transfers WHERE status = 'in_transit') THEN (
           SELECT coalesce(sum(CASE t.kind WHEN 'to_on_exchange' THEN t.quantity ELSE -t.quantity END), 0)
           FROM lof_transfers t
           WHERE t.account_id = b.account_id AND t.fund_id = b.asset_id AND t.in_transit_from IS NOT NULL AND t.finished_at IS NULL
         ) ELSE 0 END)::numeric(22, 2) AS quantity,
         a.unit_joined_at
  FROM balances b LEFT JOIN accounts a ON a.id = b.account_id
  WHERE b.account_id NOT IN (2, 5) AND CASE WHEN b.asset_id IN (TABLE visible_fund_shares) THEN true END IS NOT NULL;
--> statement-breakpoint
CREATE VIEW fund_register_changes AS
  SELECT asset_id, account_id, change, at
  FROM (
    SELECT asset_id, account_id, amount::numeric AS change, at FROM entries WHERE account_id NOT IN (2, 5)
    UNION ALL
    SELECT fund_id, account_id, CASE kind WHEN 'to_on_exchange' THEN quantity ELSE -quantity END, in_transit_from
    FROM lof_transfers WHERE in_transit_from IS NOT NULL
    UNION ALL
    SELECT fund_id, account_id, CASE kind WHEN 'to_on_exchange' THEN -quantity ELSE quantity END, finished_at
    FROM lof_transfers WHERE in_transit_from IS NOT NULL AND finished_at IS NOT NULL
  ) m
  WHERE CASE WHEN asset_id IN (TABLE visible_fund_shares) THEN true END IS NOT NULL;
--> statement-breakpoint
CREATE OR REPLACE VIEW fund_holder_accounts AS
  SELECT a.id, a.kind, a.number AS account, a.sub_account, a.name AS holder_name, a.org_id AS keeper_org_id,
         a.id_number, l.fund_account AS linked_account
  FROM accounts a LEFT JOIN account_links l ON l.securities_account = a.number
  WHERE a.id >= 100 AND (
    EXISTS (SELECT FROM balances b WHERE b.account_id = a.id AND b.asset_id = ANY (ARRAY(TABLE visible_fund_shares)))
    OR EXISTS (
      SELECT FROM lof_orders o
      WHERE o.account_id = a.id AND o.fund_id = ANY (ARRAY(TABLE visible_fund_shares)) AND o.is_open AND o.status <> 'accepted'
    )
  );
--> statement-breakpoint
-- An ETF's register too has every account but the issue account. The first branch reads the index of holdings, and the
-- second adds the clearing account (4), which that index leaves out.
CREATE OR REPLACE VIEW etf_movements WITH (security_barrier) AS
  SELECT f.id AS etf_id, a.id AS account_id, a.number AS account, a.sub_account, a.name AS holder_name, a.id_number, m.amount AS change, m.at,
         a.unit_joined_at
  FROM etfs f
  JOIN (
    SELECT asset_id, account_id, amount, at FROM entries WHERE asset_id <> 0 AND account_id >= 7
    UNION ALL
    SELECT asset_id, account_id, amount, at FROM entries WHERE asset_id <> 0 AND account_id = 4
  ) m ON m.asset_id = f.id
  JOIN accounts a ON a.id = m.account_id
  WHERE f.manager_org_id = current_org() OR current_user <> 'jiesuan_tenant';
--> statement-breakpoint
CREATE VIEW etf_holders AS
  SELECT f.id AS etf_id, b.account_id, a.number AS account, a.sub_account, a.name AS holder_name, b.balance AS quantity
  FROM etfs f
  JOIN balances b ON b.asset_id = f.id AND (b.account_id >= 7 OR b.account_id = 4)
  LEFT JOIN accounts a ON a.id = b.account_id
  WHERE f.manager_org_id = current_org() OR current_user <> 'jiesuan_tenant';
--> statement-breakpoint
GRANT SELECT ON fund_register_changes, etf_holders TO jiesuan_tenant;
--> statement-breakpoint
CREATE TABLE "conversion_adjustments" (
	"id" bigint PRIMARY KEY GENERATED BY DEFAULT AS IDENTITY (sequence name "conversion_adjustments_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"conversion_id" bigint NOT NULL,
	"account_id" integer NOT NULL,
	"change" numeric(22, 2) NOT NULL,
	"lots" jsonb NOT NULL,
	"lifted_holds" jsonb NOT NULL,
	"booked_at" timestamp(0) NOT NULL
);
--> statement-breakpoint
CREATE TABLE "unconverted_holdings" (
	"account_id" integer NOT NULL,
	"fund_id" integer NOT NULL,
	"conversion_id" bigint NOT NULL,
	"shares_before" numeric(22, 2) NOT NULL,
	CONSTRAINT "unconverted_holdings_account_id_fund_id_pk" PRIMARY KEY("account_id","fund_id")
);
--> statement-breakpoint
ALTER TABLE "conversion_adjustments" ADD CONSTRAINT "conversion_adjustments_conversion_id_conversions_id_fk" FOREIGN KEY ("conversion_id") REFERENCES "public"."conversions"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "unconverted_holdings" ADD CONSTRAINT "unconverted_holdings_conversion_id_conversions_id_fk" FOREIGN KEY ("conversion_id") REFERENCES "public"."conversions"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "conversion_adjustments_conversion_id_account_id_index" ON "conversion_adjustments" USING btree ("conversion_id","account_id");--> statement-breakpoint
ALTER TABLE conversion_adjustments ENABLE ROW LEVEL SECURITY;
--> statement-breakpoint
ALTER TABLE unconverted_holdings ENABLE ROW LEVEL SECURITY;
--> statement-breakpoint
GRANT SELECT ON conversion_adjustments, unconverted_holdings TO jiesuan_tenant;
--> statement-breakpoint
CREATE POLICY tenant_reads ON conversion_adjustments FOR SELECT TO jiesuan_tenant USING (
  conversion_id IN (SELECT c.id FROM conversions c JOIN funds f ON f.id = c.fund_id WHERE f.manager_org_id = current_org())
);
--> statement-breakpoint
CREATE POLICY tenant_reads ON unconverted_holdings FOR SELECT TO jiesuan_tenant USING (
  fund_id IN (SELECT id FROM funds WHERE manager_org_id = current_org())
);
--> statement-breakpoint
-- The adjustments of conversions under way. The journal does not say which lots they touched, nor which holds they lifted.
INSERT INTO conversion_adjustments (conversion_id, account_id, change, lots, lifted_holds, booked_at)
  SELECT c.id, e.account_id, e.amount, '[]', '[]', e.at
  FROM conversions c
  JOIN funds f ON f.id = c.fund_id
  JOIN entries e ON e.asset_id = f.id AND e.asset_id <> 0 AND e.account_id >= 7 AND e.at >= c.base_day
  WHERE c.status IN ('scheduled', 'ready', 'processed') AND e.kind = 'lof.adjustment' AND e.reference = f.code || '/' || c.base_day
  ORDER BY e.id;
--> statement-breakpoint
-- A conversion that is processed and not yet confirmed still owes the off-exchange holdings that it has not adjusted.
-- Their holders could deal meanwhile, so only the shares that their redemptions and transfers leave are counted.
INSERT INTO unconverted_holdings (account_id, fund_id, conversion_id, shares_before)
  SELECT held.account_id, c.fund_id, c.id, kept.shares
  FROM conversions c
  JOIN funds f ON f.id = c.fund_id
  CROSS JOIN LATERAL jsonb_array_elements(c.rules) AS rule
  CROSS JOIN LATERAL (
    SELECT e.account_id, sum(e.amount) FILTER (WHERE e.at < c.processing_day + 1) AS when_processed, sum(e.amount) AS balance
    FROM entries e JOIN accounts a ON a.id = e.account_id AND a.kind = 'open_fund'
    WHERE e.asset_id = f.id AND e.asset_id <> 0 AND e.account_id >= 7
    GROUP BY e.account_id
  ) AS held
  CROSS JOIN LATERAL (
    SELECT least(coalesce(held.when_processed, 0), held.balance - coalesce(sum(leaving.shares), 0)) AS shares
    FROM (
      SELECT o.applied FROM lof_orders o
      WHERE o.account_id = held.account_id AND o.fund_id = f.id AND o.is_open AND o.kind IN ('redemption', 'forced_redemption')
      UNION ALL
      SELECT t.quantity FROM lof_transfers t
      WHERE t.account_id = held.account_id AND t.fund_id = f.id AND t.status = 'accepted'
    ) AS leaving (shares)
  ) AS kept
  WHERE c.status = 'processed' AND rule ->> 'security' = f.code AND rule ->> 'method' = 'scale'
    AND kept.shares > 0 AND round(kept.shares * (rule ->> 'ratio')::numeric, 2) <> kept.shares
    AND NOT EXISTS (SELECT FROM conversion_adjustments j WHERE j.conversion_id = c.id AND j.account_id = held.account_id);
