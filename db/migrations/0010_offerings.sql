CREATE TABLE "deposit_rates" (
	"effective_from" date PRIMARY KEY NOT NULL,
	"rate" numeric NOT NULL
);
--> statement-breakpoint
ALTER TABLE "deposit_rates" ENABLE ROW LEVEL SECURITY;--> statement-breakpoint
GRANT SELECT ON "deposit_rates" TO jiesuan_tenant;--> statement-breakpoint
CREATE POLICY tenant_reads ON "deposit_rates" FOR SELECT TO jiesuan_tenant USING (current_org() IS NOT NULL);--> statement-breakpoint
ALTER TABLE "etf_offerings" ADD COLUMN "failed_at" timestamp(0);--> statement-breakpoint
ALTER TABLE "fund_distributors" ADD COLUMN "subscription_fees" jsonb;--> statement-breakpoint
ALTER TABLE "funds" ADD COLUMN "proceeds_paid" numeric(22, 2) DEFAULT '0' NOT NULL;--> statement-breakpoint
ALTER TABLE "funds" ADD COLUMN "proceeds_paid_on" date;--> statement-breakpoint
-- A Shenzhen offering that is already registered had its on-exchange cash paid over on that day.
UPDATE funds SET
  proceeds_paid_on = offering_closed_at::date,
  proceeds_paid = coalesce((
    SELECT sum(cash_amount) FROM lof_orders
    WHERE fund_id = funds.id AND kind = 'subscription' AND by_shares AND status = 'registered'
  ), 0)
WHERE market = 'SZ' AND outcome = 'succeeded' AND offering_closed_at IS NOT NULL;
