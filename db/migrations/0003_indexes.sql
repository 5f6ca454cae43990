DROP INDEX "block_notices_settler_org_id_settlement_date_index";--> statement-breakpoint
DROP INDEX "block_notices_custodian_org_id_settlement_date_index";--> statement-breakpoint
DROP INDEX "block_notices_investor_org_id_settlement_date_index";--> statement-breakpoint
DROP INDEX "exchange_trades_org_id_trade_date_index";--> statement-breakpoint
DROP INDEX "exchange_trades_participant_org_id_trade_date_index";--> statement-breakpoint
DROP INDEX "balances_asset_id_index";--> statement-breakpoint
CREATE INDEX "block_notices_of_settler" ON "block_notices" USING btree ("settler_org_id","settlement_date" DESC NULLS FIRST,"trade_id","side","trade_date","cash_account_id","net_amount");--> statement-breakpoint
CREATE INDEX "block_notices_of_custodian" ON "block_notices" USING btree ("custodian_org_id","settlement_date" DESC NULLS FIRST,"trade_id","trade_date") WHERE "block_notices"."custodian_org_id" <> "block_notices"."settler_org_id";--> statement-breakpoint
CREATE INDEX "block_notices_of_investor" ON "block_notices" USING btree ("investor_org_id","settlement_date" DESC NULLS FIRST,"trade_id") WHERE "block_notices"."investor_org_id" is not null;--> statement-breakpoint
CREATE INDEX "exchange_trades_by_holding" ON "exchange_trades" USING btree ("trade_date","account_id","security_id","market","side","quantity");--> statement-breakpoint
CREATE INDEX "exchange_trades_in_order" ON "exchange_trades" USING btree ("trade_date" DESC NULLS FIRST,"market",length("trade_no"),"trade_no");--> statement-breakpoint
CREATE INDEX "exchange_trades_of_keeper" ON "exchange_trades" USING btree ("org_id","trade_date" DESC NULLS FIRST,"market",length("trade_no"),"trade_no");--> statement-breakpoint
CREATE INDEX "exchange_trades_of_participant" ON "exchange_trades" USING btree ("participant_org_id","trade_date" DESC NULLS FIRST,"market",length("trade_no"),"trade_no") WHERE "exchange_trades"."participant_org_id" <> "exchange_trades"."org_id";--> statement-breakpoint
CREATE INDEX "balances_asset_id_account_id_index" ON "balances" USING btree ("asset_id","account_id");--> statement-breakpoint
CREATE INDEX "entries_by_security" ON "entries" USING btree ("asset_id","at","id","account_id") WHERE "entries"."asset_id" <> 0 and "entries"."account_id" >= 7;--> statement-breakpoint
CREATE INDEX "entries_of_holdings" ON "entries" USING btree ("id","account_id") WHERE "entries"."asset_id" <> 0 and "entries"."account_id" >= 7;--> statement-breakpoint
CREATE INDEX "lof_orders_subscriptions" ON "lof_orders" USING btree ("fund_id") WHERE "lof_orders"."kind" = 'subscription';