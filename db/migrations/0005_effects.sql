ALTER TABLE "approvals" ADD COLUMN "effect" jsonb;--> statement-breakpoint
ALTER TABLE "approvals" ADD COLUMN "result" jsonb;--> statement-breakpoint
ALTER TABLE "approvals" ADD COLUMN "page" text;--> statement-breakpoint
ALTER TABLE "audit_events" ADD COLUMN "is_copy" boolean DEFAULT false NOT NULL;