ALTER TABLE "uploads" DROP CONSTRAINT "uploads_once";--> statement-breakpoint
ALTER TABLE "uploads" ADD COLUMN "booked" text[] DEFAULT '{}' NOT NULL;--> statement-breakpoint
CREATE INDEX "uploads_org_id_kind_fingerprint_index" ON "uploads" USING btree ("org_id","kind","fingerprint");--> statement-breakpoint
-- An earlier upload did not name its orders. It is given all that its firm placed at that moment, or for subscriptions
-- on that day. Naming too many can only refuse a repeat, and never books one twice.
UPDATE "uploads" SET "booked" = "placed"."numbers"
FROM (SELECT "org_id", "placed_at", array_agg("order_no") AS "numbers" FROM "lof_orders" GROUP BY 1, 2) AS "placed"
WHERE "kind" = 'lof-orders'
  AND "placed"."org_id" = "uploads"."org_id" AND "placed"."placed_at" = "uploads"."at";--> statement-breakpoint
UPDATE "uploads" SET "booked" = "placed"."numbers"
FROM (SELECT "org_id", "placed_at", array_agg("order_no") AS "numbers" FROM "lof_transfers" GROUP BY 1, 2) AS "placed"
WHERE "kind" IN ('lof-transfers', 'lof-off-exchange-transfers')
  AND "placed"."org_id" = "uploads"."org_id" AND "placed"."placed_at" = "uploads"."at";--> statement-breakpoint
UPDATE "uploads" SET "booked" = "placed"."numbers"
FROM (SELECT "org_id", "placed_at", array_agg("order_no") AS "numbers" FROM "etf_orders" GROUP BY 1, 2) AS "placed"
WHERE "kind" = 'etf-orders'
  AND "placed"."org_id" = "uploads"."org_id" AND "placed"."placed_at" = "uploads"."at";--> statement-breakpoint
UPDATE "uploads" SET "booked" = "placed"."numbers"
FROM (SELECT "org_id", "date", array_agg("order_no") AS "numbers" FROM "etf_subscriptions" GROUP BY 1, 2) AS "placed"
WHERE "kind" = 'etf-subscriptions'
  AND "placed"."org_id" = "uploads"."org_id" AND "placed"."date" = "uploads"."at"::date;--> statement-breakpoint
ALTER TABLE "file_records" ADD COLUMN "fingerprint" text;--> statement-breakpoint
ALTER TABLE "file_records" ADD COLUMN "superseded" boolean DEFAULT false NOT NULL;--> statement-breakpoint
-- A rejection used to go unanswered if its number was accepted on the same day. A file that has gone out stays so.
-- One that has yet to go out answers it, unless it only repeated the accepted record.
UPDATE "file_records" AS "rejected" SET "superseded" = true
FROM "file_records" AS "accepted"
WHERE "rejected"."return_code" <> '0000' AND "accepted"."return_code" = '0000'
  AND ("accepted"."org_id", "accepted"."date", "accepted"."serial_no") = ("rejected"."org_id", "rejected"."date", "rejected"."serial_no")
  AND (
    "accepted"."fields" - 'TAAccountID' = "rejected"."fields" - 'TAAccountID'
    OR "rejected"."date" < (SELECT max("date") FROM "step_runs" WHERE "step" = 'lof.register')
  );--> statement-breakpoint
CREATE TABLE "sent_fund_files" (
	"org_id" integer NOT NULL,
	"date" date NOT NULL,
	"registrar" text NOT NULL,
	"file_type" text NOT NULL,
	"version" text NOT NULL,
	"records" "bytea" NOT NULL,
	CONSTRAINT "sent_fund_files_org_id_date_registrar_file_type_pk" PRIMARY KEY("org_id","date","registrar","file_type")
);
--> statement-breakpoint
ALTER TABLE "sent_fund_files" ADD CONSTRAINT "sent_fund_files_org_id_organisations_id_fk" FOREIGN KEY ("org_id") REFERENCES "public"."organisations"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "sent_fund_files" ENABLE ROW LEVEL SECURITY;
