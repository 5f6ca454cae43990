import { eq } from "drizzle-orm";
import { anyOf, copyRows, reserveIds, updateRows } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { indexBy } from "@/lib/collections";
import { invariant, present } from "@/lib/refusal";
import { fromUnits, toUnits, type Units } from "@/server/engine/money";

// For a rulebook that retains entitlements, or runs a corporate action itself. The register owns their tables.

type Rerouted = Partial<typeof entitlements.$inferSelect> &
  Pick<typeof entitlements.$inferSelect, "id" | "route" | "paidAt">;

/** Sends on entitlements that were retained. Cash among them is left unpaid, for `payEntitlements`. */
export function rerouteEntitlements(tx: DepositoryTx, changes: Rerouted[]): Promise<void> {
  return updateRows(tx, entitlements, ["id"], changes);
}

/** A part of the entitlement `id`, and where that part is to go. */
export type EntitlementPart = Rerouted & Pick<typeof entitlements.$inferSelect, "shares" | "amount">;

/** Sends on one part of each of these retained entitlements, as a new one. The rest of each stays retained. */
export async function rerouteParts(tx: DepositoryTx, parts: EntitlementPart[]): Promise<void> {
  if (parts.length === 0) return;
  const ids = parts.map(({ id }) => id);
  const wholes = indexBy(await tx.select().from(entitlements).where(anyOf(entitlements.id, ids)), ({ id }) => id);
  const divided = parts.map((part) => ({ part, whole: present(wholes.get(part.id), "an entitlement to divide") }));
  const rests = divided.map(({ part, whole }) => ({
    id: whole.id,
    shares: fromUnits(toUnits(whole.shares) - toUnits(part.shares)),
    amount: fromUnits(toUnits(whole.amount) - toUnits(part.amount)),
  }));
  await updateRows(tx, entitlements, ["id"], rests);
  const nextId = await reserveIds(tx, entitlements, parts.length);
  await copyRows(
    tx,
    entitlements,
    divided.map(({ part, whole }) => ({ ...whole, ...part, id: nextId() })),
  );
}

/** A court has taken these retained shares or rights. If it took only a part, that part gets a row of its own. */
export async function recordSeized(tx: DepositoryTx, id: number, quantity: Units): Promise<void> {
  const isThisOne = eq(entitlements.id, id);
  const [found] = await tx.select().from(entitlements).where(isThisOne);
  const { id: _kept, ...retained } = present(found, "a retained entitlement");
  const left = toUnits(retained.amount) - quantity;
  invariant(retained.route === "retained" && left >= 0n, "no more is seized than was retained");
  if (left === 0n) {
    await tx.update(entitlements).set({ route: "seized" }).where(isThisOne);
    return;
  }
  await tx
    .update(entitlements)
    .set({ amount: fromUnits(left) })
    .where(isThisOne);
  await tx.insert(entitlements).values({ ...retained, route: "seized", shares: "0", amount: fromUnits(quantity) });
}

/** Deletes its entitlements too. The caller must know that the action is not funded. */
export async function deleteAction(tx: DepositoryTx, id: number): Promise<void> {
  await tx.delete(entitlements).where(eq(entitlements.actionId, id));
  await tx.delete(corporateActions).where(eq(corporateActions.id, id));
}
