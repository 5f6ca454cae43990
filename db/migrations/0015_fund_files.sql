ALTER TABLE "uploads" DROP CONSTRAINT "uploads_once";--> statement-breakpoint
ALTER TABLE "uploads" ADD COLUMN "booked" text[] DEFAULT '{}' NOT NULL;--> statement-breakpoint
CREATE INDEX "uploads_org_id_kind_fingerprint_index" ON "uploads" USING btree ("org_id","kind","fingerprint");--> statement-breakpoint
-- An earlier upload did not name its orders. It is given all that its firm placed at that moment, or for subscriptions
-- on that day. Naming too many can only refuse a repeat, and never books one twice.
UPDATE "uploads" SET "booked" = array(
  SELECT "order_no" FROM "lof_orders" WHERE "org_id" = "uploads"."org_id" AND "placed_at" = "uploads"."at"
) WHERE "kind" = 'lof-orders';--> statement-breakpoint
UPDATE "uploads" SET "booked" = array(
  SELECT "order_no" FROM "lof_transfers" WHERE "org_id" = "uploads"."org_id" AND "placed_at" = "uploads"."at"
) WHERE "kind" IN ('lof-transfers', 'lof-off-exchange-transfers');--> statement-breakpoint
UPDATE "uploads" SET "booked" = array(
  SELECT "order_no" FROM "etf_orders" WHERE "org_id" = "uploads"."org_id" AND "placed_at" = "uploads"."at"
) WHERE "kind" = 'etf-orders';--> statement-breakpoint
UPDATE "uploads" SET "booked" = array(
  SELECT "order_no" FROM "etf_subscriptions" WHERE "org_id" = "uploads"."org_id" AND "date" = "uploads"."at"::date
) WHERE "kind" = 'etf-subscriptions';
