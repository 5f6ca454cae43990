ALTER TABLE "entitlements" DROP CONSTRAINT "entitlements_route";--> statement-breakpoint
ALTER TABLE "entitlements" ADD CONSTRAINT "entitlements_route" CHECK ("entitlements"."route" in ('direct', 'passed', 'retained', 'released', 'lapsed', 'seized'));
