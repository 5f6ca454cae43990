import { max, sql } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { auditEvents } from "@/db/schema/access";

/**
 * Keeps the audit trail from growing until the transaction ends, and returns the id of its last row.
 * The day's lock is not enough for that, because a login writes to the trail without taking it.
 */
export async function holdAuditTrail(tx: DepositoryTx): Promise<number> {
  await tx.execute(sql`lock table ${auditEvents} in share mode`);
  const [last] = await tx.select({ id: max(auditEvents.id) }).from(auditEvents);
  return last?.id ?? 0;
}
