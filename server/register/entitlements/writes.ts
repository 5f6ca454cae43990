import { inArray, type SQL } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";

// For a rulebook that retains entitlements, or runs a corporate action itself. The register owns their tables.

type Rerouted = Partial<typeof entitlements.$inferSelect> &
  Pick<typeof entitlements.$inferSelect, "id" | "route" | "paidAt">;

/** Sends on entitlements that were retained. Cash among them is left unpaid, for `payEntitlements`. */
export function rerouteEntitlements(tx: DepositoryTx, changes: Rerouted[]): Promise<void> {
  return updateRows(tx, entitlements, ["id"], changes);
}

type ActionChange = Partial<Pick<typeof corporateActions.$inferInsert, "status" | "paymentDate">>;

export async function updateActions(tx: DepositoryTx, which: SQL | undefined, change: ActionChange): Promise<void> {
  await tx.update(corporateActions).set(change).where(which);
}

/** Deletes their entitlements too. The caller must know that none of those has been paid. */
export async function deleteActions(tx: DepositoryTx, which: SQL | undefined): Promise<void> {
  const actionIds = tx.select({ id: corporateActions.id }).from(corporateActions).where(which);
  await tx.delete(entitlements).where(inArray(entitlements.actionId, actionIds));
  await tx.delete(corporateActions).where(which);
}
