ALTER TABLE "block_notices" ADD COLUMN "cleared_late_at" timestamp(0);--> statement-breakpoint
ALTER TABLE "block_notices" ADD COLUMN "notified_settlement_date" date;--> statement-breakpoint
CREATE INDEX "block_notices_cleared_late" ON "block_notices" USING btree ("cleared_late_at") WHERE "block_notices"."cleared_late_at" is not null;--> statement-breakpoint
-- The parties to one side of a trade see each other's declarations on it. The other side does not.
ALTER POLICY tenant_reads ON "block_declarations" USING (org_id = (SELECT current_org()) OR EXISTS (
  SELECT FROM block_notices n WHERE n.trade_id = block_declarations.trade_id AND n.side = block_declarations.side
));--> statement-breakpoint
ALTER TABLE "repurchase_trades" ADD COLUMN "cleared_late_at" timestamp(0);--> statement-breakpoint
ALTER TABLE "repurchase_contracts" ADD COLUMN "seized_quantity" numeric(22, 2) DEFAULT '0' NOT NULL;--> statement-breakpoint
-- Earlier seizures were recorded against nobody. What a dedicated account lacks now becomes the loss of its owners, in
-- the order in which a freeze falls on them: terminated contracts, open ones that are due last, those being repurchased,
-- retained entitlements, and last the contracts that came after the latest seizure.
WITH part AS (
  SELECT c.id AS contract_id, NULL::bigint AS entitlement_id, c.dedicated_account_id AS account_id, c.security_id AS asset_id,
    c.quantity, c.due_date,
    CASE
      WHEN t.settled_at > (
        SELECT max(e.at) FROM entries e
        WHERE e.account_id = c.dedicated_account_id AND e.asset_id = c.security_id AND e.kind = 'custody.seizure'
      ) THEN 5
      WHEN c.status = 'open' THEN 2
      WHEN c.status = 'repurchasing' THEN 3
      ELSE 1
    END AS exposure
  FROM repurchase_contracts c JOIN repurchase_trades t ON t.contract_id = c.id AND t.type = 'initial'
  WHERE c.status IN ('open', 'repurchasing', 'terminating', 'blocked')
  UNION ALL
  SELECT c.id, e.id, c.dedicated_account_id, a.asset_id, e.amount, NULL, 4
  FROM repurchase_contracts c JOIN entitlements e ON e.reference = c.number JOIN corporate_actions a ON a.id = e.action_id
  WHERE e.route = 'retained' AND a.asset_id <> 0
), loss AS (
  -- The account's balance covers the least exposed parts. A part loses whatever of it lies beyond that.
  SELECT contract_id, entitlement_id, quantity, least(quantity, sum(quantity) OVER (
    PARTITION BY account_id, asset_id ORDER BY exposure DESC, entitlement_id DESC, due_date, contract_id
  ) - coalesce(balance, 0)) AS seized
  FROM part LEFT JOIN balances USING (account_id, asset_id)
), of_contracts AS (
  UPDATE repurchase_contracts c SET seized_quantity = loss.seized
  FROM loss WHERE loss.contract_id = c.id AND loss.entitlement_id IS NULL AND loss.seized > 0
), split_off AS (
  INSERT INTO entitlements (action_id, account_id, org_id, account, sub_account, reference, held_in, route, shares, amount)
  SELECT e.action_id, e.account_id, e.org_id, e.account, e.sub_account, e.reference, e.held_in, 'seized', 0, loss.seized
  FROM entitlements e JOIN loss ON loss.entitlement_id = e.id
  WHERE loss.seized > 0 AND loss.seized < loss.quantity ORDER BY e.id
)
UPDATE entitlements e
SET route = CASE WHEN loss.seized = loss.quantity THEN 'seized' ELSE e.route END,
  amount = CASE WHEN loss.seized = loss.quantity THEN e.amount ELSE e.amount - loss.seized END
FROM loss WHERE loss.entitlement_id = e.id AND loss.seized > 0;
