ALTER TABLE "accounts" ADD COLUMN "fund_market" text;--> statement-breakpoint
-- An open-fund account takes the market of whichever came first: a link, shares, or an order that was not cancelled.
UPDATE "accounts" SET "fund_market" = earliest."market"
FROM (
	SELECT DISTINCT ON ("number") "number", "market" FROM (
		SELECT l."fund_account", s."market", l."linked_on"::timestamp, 0::bigint
		FROM "account_links" l JOIN "accounts" s ON s."number" = l."securities_account" AND s."kind" = 'securities'
		UNION ALL
		SELECT a."number", s."market", e."at", e."id"
		FROM "accounts" a JOIN "entries" e ON e."account_id" = a."id" JOIN "securities" s ON s."id" = e."asset_id"
		WHERE a."kind" = 'open_fund'
		UNION ALL
		SELECT o."account", f."market", o."placed_at", o."id"
		FROM "lof_orders" o JOIN "funds" f ON f."id" = o."fund_id"
		WHERE o."venue" = 'off-exchange' AND o."status" <> 'cancelled'
	) AS uses ("number", "market", "at", "id")
	ORDER BY "number", "at", "id", "market"
) AS earliest
WHERE "accounts"."kind" = 'open_fund' AND "accounts"."number" = earliest."number";
