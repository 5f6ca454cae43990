-- A LOF's dividend becomes one corporate action, and its holders become that action's entitlements. Until now it had
-- tables of its own, and a twin action that covered dedicated accounts only. The twin keeps its id and takes over.
ALTER TABLE "corporate_actions" RENAME COLUMN "dedicated_only" TO "run_by_rulebook";--> statement-breakpoint
ALTER TABLE "entitlements" DROP CONSTRAINT "entitlements_route";--> statement-breakpoint
ALTER TABLE "entitlements" ADD CONSTRAINT "entitlements_route" CHECK ("entitlements"."route" in ('direct', 'passed', 'retained', 'released', 'lapsed', 'seized'));--> statement-breakpoint
ALTER TABLE "entitlements" ADD COLUMN "held_in" integer;--> statement-breakpoint
ALTER TABLE "entitlements" ADD COLUMN "is_shared" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "entitlements" ADD COLUMN "provisional_shares" numeric(22, 2);--> statement-breakpoint
ALTER TABLE "entitlements" ADD COLUMN "reinvests" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "entitlements" ADD COLUMN "reinvested_amount" numeric(22, 2) DEFAULT '0' NOT NULL;--> statement-breakpoint
ALTER TABLE "entitlements" ADD COLUMN "reinvested_shares" numeric(22, 2) DEFAULT '0' NOT NULL;--> statement-breakpoint
ALTER TABLE "entitlements" ADD COLUMN "former_id" bigint;--> statement-breakpoint
ALTER TABLE "dividends" ADD COLUMN "action_id" bigint;--> statement-breakpoint
ALTER TABLE "dividends" ADD COLUMN "recorded_on" date;--> statement-breakpoint
ALTER TABLE "dividends" ADD COLUMN "is_cleared" boolean DEFAULT false NOT NULL;--> statement-breakpoint
UPDATE dividends SET
  action_id = (
    SELECT id FROM corporate_actions
    WHERE run_by_rulebook AND security_id = dividends.fund_id AND record_date = dividends.record_date
  ),
  is_cleared = status IN ('cleared', 'paid'),
  recorded_on = CASE WHEN status <> 'announced' THEN coalesce(
    (SELECT min(date) FROM step_runs WHERE step = 'lof.dividends' AND date >= dividends.record_date),
    record_date
  ) END;--> statement-breakpoint
UPDATE corporate_actions SET
  payment_date = dividends.payment_date,
  total = dividends.total,
  status = CASE dividends.status WHEN 'cleared' THEN 'funded' WHEN 'paid' THEN 'done' ELSE dividends.status END
FROM dividends WHERE dividends.action_id = corporate_actions.id;--> statement-breakpoint
-- A twin was recorded one step before its dividend. If that next step has not run, it will now record both.
DELETE FROM entitlements USING dividends
WHERE dividends.action_id = entitlements.action_id AND dividends.status = 'announced';--> statement-breakpoint
-- Each entitlement that arose in a dedicated account now names it.
UPDATE entitlements SET held_in = contracts.dedicated_account_id
FROM repurchase_contracts contracts WHERE contracts.number = entitlements.reference;--> statement-breakpoint
UPDATE entitlements SET held_in = offerings.subscription_account_id
FROM subscribed_parcels parcels JOIN etf_offerings offerings ON offerings.etf_id = parcels.etf_id
WHERE entitlements.reference = 'subscription:' || parcels.id;--> statement-breakpoint
UPDATE entitlements SET held_in = accounts.id
FROM accounts
WHERE accounts.id = entitlements.account_id AND accounts.dedicated_to IS NOT NULL AND entitlements.reference IS NULL;--> statement-breakpoint
-- Files that were sent carry the old table's ids, so no new row may be given one of those.
SELECT setval('entitlements_id_seq', greatest(max(id), (SELECT last_value FROM entitlements_id_seq)))
FROM dividend_entitlements HAVING count(*) > 0;--> statement-breakpoint
-- A dedicated account that held the shares for nobody else already has its row, from the twin.
INSERT INTO entitlements (
  action_id, account_id, org_id, account, sub_account, route, is_shared, held_in, shares, amount,
  reinvests, reinvested_amount, reinvested_shares, paid_at, former_id
)
SELECT dividends.action_id, earlier.account_id, earlier.org_id, earlier.account, earlier.sub_account,
  'direct', accounts.dedicated_to IS NOT NULL,
  CASE WHEN accounts.dedicated_to IS NOT NULL THEN accounts.id END,
  earlier.shares, earlier.amount, earlier.method = 'reinvest', earlier.amount - earlier.cash_amount,
  earlier.reinvested_shares, earlier.paid_at, earlier.id
FROM dividend_entitlements earlier
JOIN dividends ON dividends.id = earlier.dividend_id
JOIN accounts ON accounts.id = earlier.account_id
WHERE NOT EXISTS (
  SELECT FROM entitlements twin
  WHERE twin.action_id = dividends.action_id AND twin.held_in = earlier.account_id AND twin.reference IS NULL
)
ORDER BY earlier.id;--> statement-breakpoint
-- An unfunded action can now be corrected, which needs each dedicated account's own holding. That is the sum of its
-- parts, unless a seizure had left it fewer shares: then it is worked back from what they earned.
INSERT INTO entitlements (action_id, account_id, org_id, account, sub_account, route, is_shared, held_in, shares, amount)
SELECT actions.id, accounts.id, accounts.org_id, accounts.number, accounts.sub_account, 'direct', true, accounts.id,
  CASE WHEN round(sum(parts.shares) * actions.per_share, 2) = sum(parts.amount) THEN sum(parts.shares)
    ELSE round(sum(parts.amount) / actions.per_share) END,
  sum(parts.amount)
FROM entitlements parts
JOIN corporate_actions actions ON actions.id = parts.action_id
JOIN accounts ON accounts.id = parts.held_in
WHERE actions.status = 'recorded' AND NOT actions.run_by_rulebook AND parts.reference IS NOT NULL
GROUP BY actions.id, accounts.id
ORDER BY actions.id, accounts.id;--> statement-breakpoint
-- A correction also needs the holders that earned less than a fen, who had no row. The ledger has their shares at the
-- moment of recording, before the bonus shares that the same step issued.
INSERT INTO entitlements (action_id, account_id, org_id, account, sub_account, route, shares, amount)
SELECT actions.id, accounts.id, accounts.org_id, accounts.number, accounts.sub_account, 'direct', held.shares, 0
FROM corporate_actions actions
CROSS JOIN LATERAL (
  SELECT min(due_at) AS at FROM step_runs WHERE step = 'custody.entitlements' AND date >= actions.record_date
) recording
JOIN balances ON balances.asset_id = actions.security_id
JOIN accounts ON accounts.id = balances.account_id
CROSS JOIN LATERAL (
  SELECT balance_after AS shares FROM entries
  WHERE entries.account_id = balances.account_id AND entries.asset_id = balances.asset_id AND entries.at <= recording.at
    AND NOT (entries.at = recording.at AND entries.kind IN ('custody.entitlement', 'repurchase.entitlement'))
  ORDER BY entries.id DESC LIMIT 1
) held
WHERE actions.status = 'recorded' AND NOT actions.run_by_rulebook
  AND accounts.org_id IS NOT NULL AND accounts.dedicated_to IS NULL
  AND held.shares > 0 AND round(held.shares * actions.per_share, 2) = 0
  AND NOT EXISTS (
    SELECT FROM entitlements own WHERE own.action_id = actions.id AND own.account_id = accounts.id AND own.reference IS NULL
  )
ORDER BY actions.id, accounts.id;--> statement-breakpoint
-- Unpaid dividends were recorded without the orders that were registered late, or still await it. Those accounts'
-- entitlements become provisional, and the next step that follows late orders puts them right.
WITH late AS (
  SELECT DISTINCT dividends.action_id, accounts.id AS account_id, accounts.org_id, accounts.number, accounts.sub_account,
    coalesce(choices.method = 'reinvest', false)
      AND (dividends.status = 'recorded' OR dividends.reinvestment_nav IS NOT NULL) AS reinvests
  FROM dividends
  JOIN lof_orders orders ON orders.fund_id = dividends.fund_id AND orders.application_date < dividends.record_date
  JOIN accounts ON accounts.id = orders.account_id
  LEFT JOIN dividend_choices choices ON choices.account_id = accounts.id AND choices.fund_id = dividends.fund_id
  WHERE dividends.status IN ('recorded', 'funded', 'cleared') AND orders.kind <> 'subscription'
    AND accounts.status <> 'closed'
    AND (orders.is_open OR (orders.status = 'registered' AND orders.registered_at >= dividends.recorded_on + 1))
), marked AS (
  UPDATE entitlements SET provisional_shares = 0 FROM late
  WHERE entitlements.action_id = late.action_id AND entitlements.account_id = late.account_id
    AND entitlements.held_in IS NULL
  RETURNING entitlements.action_id, entitlements.account_id
)
INSERT INTO entitlements (
  action_id, account_id, org_id, account, sub_account, route, shares, amount, provisional_shares, reinvests
)
SELECT action_id, account_id, org_id, number, sub_account, 'direct', 0, 0, 0, reinvests FROM late
WHERE NOT EXISTS (SELECT FROM marked WHERE marked.action_id = late.action_id AND marked.account_id = late.account_id)
ORDER BY action_id, account_id;--> statement-breakpoint
DROP TABLE "dividend_entitlements";--> statement-breakpoint
ALTER TABLE "dividends" DROP CONSTRAINT "dividends_once";--> statement-breakpoint
ALTER TABLE "dividends" DROP CONSTRAINT "dividends_status";--> statement-breakpoint
ALTER TABLE "dividends" DROP COLUMN "record_date";--> statement-breakpoint
ALTER TABLE "dividends" DROP COLUMN "payment_date";--> statement-breakpoint
ALTER TABLE "dividends" DROP COLUMN "per_share";--> statement-breakpoint
ALTER TABLE "dividends" DROP COLUMN "status";--> statement-breakpoint
ALTER TABLE "dividends" DROP COLUMN "total";--> statement-breakpoint
ALTER TABLE "dividends" ALTER COLUMN "action_id" SET NOT NULL;--> statement-breakpoint
ALTER TABLE "dividends" ADD CONSTRAINT "dividends_action" UNIQUE("action_id");--> statement-breakpoint
ALTER TABLE "dividends" ADD CONSTRAINT "dividends_action_id_corporate_actions_id_fk" FOREIGN KEY ("action_id") REFERENCES "public"."corporate_actions"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "entitlements_unpaid" ON "entitlements" USING btree ("action_id") WHERE "entitlements"."paid_at" is null;--> statement-breakpoint
-- A manager reads its fund's holders of record, but not the clients for whom a dedicated account holds the shares.
CREATE POLICY manager_reads ON entitlements FOR SELECT TO jiesuan_tenant USING (
  reference IS NULL AND action_id IN (
    SELECT d.action_id FROM dividends d JOIN funds f ON f.id = d.fund_id WHERE f.manager_org_id = current_org()
  )
);
