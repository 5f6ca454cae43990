import { and, eq, isNull, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOfferings, etfSubscriptions } from "@/db/schema/etf-offering";

/**
 * A query for the online subscriptions' cash that is in escrow: collected, and neither returned nor paid over to the
 * fund. What subscribed securities earn waits in escrow too, but it is an entitlement, which the register counts.
 */
export const subscriptionsInEscrow: SQL = sql`
  select sum(${etfSubscriptions.validAmount})
  from ${etfSubscriptions} join ${etfOfferings} on ${eq(etfOfferings.etfId, etfSubscriptions.etfId)}
  where ${and(anyOf(etfSubscriptions.status, ["paid", "registered"]), isNull(etfOfferings.proceedsPaidAt))}`;
