ALTER TABLE "approvals" ADD CONSTRAINT "approvals_status" CHECK ("approvals"."status" in ('pending', 'approved', 'rejected', 'withdrawn'));--> statement-breakpoint
ALTER TABLE "applications" ADD CONSTRAINT "applications_status" CHECK ("applications"."status" in ('draft', 'cosigning', 'submitted', 'returned', 'approved', 'rejected', 'withdrawn'));--> statement-breakpoint
ALTER TABLE "block_declarations" ADD CONSTRAINT "block_declarations_status" CHECK ("block_declarations"."status" in ('valid', 'void', 'withdrawn'));--> statement-breakpoint
ALTER TABLE "corporate_actions" ADD CONSTRAINT "corporate_actions_status" CHECK ("corporate_actions"."status" in ('announced', 'recorded', 'funded', 'exercisable', 'done'));--> statement-breakpoint
ALTER TABLE "entitlements" ADD CONSTRAINT "entitlements_route" CHECK ("entitlements"."route" in ('direct', 'passed', 'retained', 'released', 'lapsed'));--> statement-breakpoint
ALTER TABLE "accounts" ADD CONSTRAINT "accounts_status" CHECK ("accounts"."status" in ('open', 'undesignated', 'closed'));--> statement-breakpoint
ALTER TABLE "etf_offerings" ADD CONSTRAINT "etf_offerings_outcome" CHECK ("etf_offerings"."outcome" in ('registered', 'failed'));--> statement-breakpoint
ALTER TABLE "etf_subscriptions" ADD CONSTRAINT "etf_subscriptions_status" CHECK ("etf_subscriptions"."status" in ('accepted', 'locked', 'paid', 'void', 'refunded', 'registered'));--> statement-breakpoint
ALTER TABLE "money_admissions" ADD CONSTRAINT "money_admissions_status" CHECK ("money_admissions"."status" in ('pending', 'recorded', 'failed', 'approved', 'rejected'));--> statement-breakpoint
ALTER TABLE "subscribed_parcels" ADD CONSTRAINT "subscribed_parcels_status" CHECK ("subscribed_parcels"."status" in ('locked', 'failed', 'done', 'released'));--> statement-breakpoint
ALTER TABLE "agency_items" ADD CONSTRAINT "agency_items_status" CHECK ("agency_items"."status" in ('cleared', 'settled', 'failed'));--> statement-breakpoint
ALTER TABLE "etf_defaults" ADD CONSTRAINT "etf_defaults_status" CHECK ("etf_defaults"."status" in ('unresolved', 'cured', 'resolved'));--> statement-breakpoint
ALTER TABLE "etf_orders" ADD CONSTRAINT "etf_orders_status" CHECK ("etf_orders"."status" in ('accepted', 'queued', 'cleared', 'locked', 'confirmed', 'refused', 'settled', 'failed', 'uneven'));--> statement-breakpoint
ALTER TABLE "etf_quotas" ADD CONSTRAINT "etf_quotas_status" CHECK ("etf_quotas"."status" in ('reported', 'submitted', 'approved'));--> statement-breakpoint
ALTER TABLE "conversions" ADD CONSTRAINT "conversions_status" CHECK ("conversions"."status" in ('scheduled', 'ready', 'processed', 'confirmed', 'lapsed'));--> statement-breakpoint
ALTER TABLE "dividends" ADD CONSTRAINT "dividends_status" CHECK ("dividends"."status" in ('announced', 'recorded', 'funded', 'cleared', 'paid'));--> statement-breakpoint
ALTER TABLE "lof_transfers" ADD CONSTRAINT "lof_transfers_status" CHECK ("lof_transfers"."status" in ('accepted', 'cancelled', 'in_transit', 'done', 'failed'));--> statement-breakpoint
ALTER TABLE "fund_status_changes" ADD CONSTRAINT "fund_status_changes_status" CHECK ("fund_status_changes"."status" in ('open', 'purchase_only', 'redemption_only', 'offering', 'stopped', 'terminated'));--> statement-breakpoint
ALTER TABLE "funds" ADD CONSTRAINT "funds_outcome" CHECK ("funds"."outcome" in ('succeeded', 'failed'));--> statement-breakpoint
ALTER TABLE "lof_cash_items" ADD CONSTRAINT "lof_cash_items_status" CHECK ("lof_cash_items"."status" in ('cleared', 'notified', 'overdue', 'settled', 'cancelled'));--> statement-breakpoint
ALTER TABLE "lof_orders" ADD CONSTRAINT "lof_orders_status" CHECK ("lof_orders"."status" in ('accepted', 'cancelled', 'invalid', 'awaiting_nav', 'priced', 'confirmed', 'subscribed', 'registered', 'failed'));--> statement-breakpoint
ALTER TABLE "repurchase_contracts" ADD CONSTRAINT "repurchase_contracts_status" CHECK ("repurchase_contracts"."status" in ('pending', 'open', 'repurchasing', 'repurchased', 'terminating', 'blocked', 'terminated', 'void'));--> statement-breakpoint
ALTER TABLE "repurchase_releases" ADD CONSTRAINT "repurchase_releases_status" CHECK ("repurchase_releases"."status" in ('received', 'frozen', 'done', 'failed'));--> statement-breakpoint
ALTER TABLE "repurchase_trades" ADD CONSTRAINT "repurchase_trades_status" CHECK ("repurchase_trades"."status" in ('received', 'cleared', 'settled', 'failed'));