import { and, eq, isNotNull, type SQL, sql } from "drizzle-orm";
import { lofTransfers } from "@/db/schema/lof-events";

/**
 * Overnight, shares on their way to an exchange are in neither of their holder's accounts, and shares on their way from
 * Shanghai's are in both. This has each earn once. §7.1.4 stops such transfers before a record date, so there are any
 * only where the market was closed on that date, and the holders are recorded a day late.
 */
export function sharesInTransit(securityId: number): SQL {
  const isInTransit = and(eq(lofTransfers.fundId, securityId), eq(lofTransfers.status, "in_transit"));
  const isInNeither = eq(lofTransfers.kind, "to_on_exchange");
  const isInBoth = and(eq(lofTransfers.kind, "to_off_exchange"), isNotNull(lofTransfers.instructionId));
  return sql`
    select ${lofTransfers.accountId}, ${lofTransfers.quantity} from ${lofTransfers} where ${and(isInTransit, isInNeither)}
    union all
    select ${lofTransfers.accountId}, -${lofTransfers.quantity} from ${lofTransfers} where ${and(isInTransit, isInBoth)}`;
}
