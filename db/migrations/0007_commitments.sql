ALTER TABLE "claims" RENAME TO "commitments";--> statement-breakpoint
ALTER INDEX "claims_account_id_index" RENAME TO "commitments_account_id_index";--> statement-breakpoint
ALTER INDEX "claims_reference_index" RENAME TO "commitments_reference_index";--> statement-breakpoint
-- Cash that is frozen for an ETF subscription becomes a commitment. Cash is the asset numbered zero.
INSERT INTO "commitments" ("reference", "account_id", "asset_id", "quantity", "use")
SELECT "order_no", "cash_account_id", 0, "amount", 'settle' FROM "etf_subscriptions" WHERE "status" = 'locked';
