import { and, eq, isNotNull, isNull, type SQL, sql } from "drizzle-orm";
import { funds, lofOrders } from "@/db/schema/lof";
import { hasStatus } from "@/server/rulebooks/lof/dealing/orders";

/** A predicate: Shenzhen's on-exchange subscriptions whose cash was collected, and has not all gone back. */
export const isCollected = and(
  eq(lofOrders.kind, "subscription"),
  eq(lofOrders.byShares, true),
  isNotNull(lofOrders.paidOn),
  hasStatus("subscribed", "registered"),
);

/** A query for their cash that waits in escrow: what each offering has collected, less what its fund has been paid. */
export const subscriptionsInEscrow: SQL = sql`
  select sum(coalesce(collected.amount, 0) - ${funds.proceedsPaid})
  from ${funds}, lateral (
    select sum(${lofOrders.cashAmount}) from ${lofOrders} where ${and(eq(lofOrders.fundId, funds.id), isCollected)}
  ) as collected (amount)
  where ${and(isNotNull(funds.offering), isNull(funds.offeringClosedAt))}`;
