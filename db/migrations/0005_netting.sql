CREATE INDEX "exchange_trades_by_holding" ON "exchange_trades" USING btree ("trade_date","account_id","security_id","market","side","quantity");--> statement-breakpoint
-- An exchange trade is now its own claim.
DELETE FROM claims WHERE reference ~ '^S[HZ]/\d{4}-\d\d-\d\d/';
--> statement-breakpoint
-- With room on its page, a changed row needs no new index entries.
ALTER TABLE balances SET (fillfactor = 70);
--> statement-breakpoint
ALTER TABLE lots SET (fillfactor = 85);
