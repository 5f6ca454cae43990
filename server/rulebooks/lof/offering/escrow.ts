import { and, eq, isNotNull, type SQL, sql } from "drizzle-orm";
import { lofOrders } from "@/db/schema/lof";
import { hasStatus } from "@/server/rulebooks/lof/dealing/orders";

/** A query for the cash of Shenzhen's on-exchange subscriptions that is collected, and waits in escrow. */
export const subscriptionsInEscrow: SQL = sql`
  select sum(${lofOrders.cashAmount}) from ${lofOrders}
  where ${and(hasStatus("subscribed"), eq(lofOrders.byShares, true), isNotNull(lofOrders.paidOn))}`;
