import { and, eq, isNotNull, isNull, sql } from "drizzle-orm";
import { anyOf, copyRows, updateRows } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { groupBy } from "@/lib/collections";
import { apportion } from "@/server/engine/allotment";
import { fromUnits, toUnits } from "@/server/engine/money";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { type Entitlement, isOfHolder } from "./entitlement";
import { ONE_FEN, placeOf } from "./recording";

// Changes to a cash action's entitlements after its holders are recorded, and before they are paid.

async function storeTotal(tx: DepositoryTx, actionId: number): Promise<void> {
  const total = sql`(select coalesce(sum(${entitlements.amount}), 0) from ${entitlements}
    where ${and(eq(entitlements.actionId, actionId), isOfHolder)})`;
  await tx.update(corporateActions).set({ total }).where(eq(corporateActions.id, actionId));
}

/** Works each amount out again from the shares of record. A part stays where it is, passed on or retained. */
export async function applyRate(tx: DepositoryTx, actionId: number, perShare: string): Promise<void> {
  const isOfAction = eq(entitlements.actionId, actionId);
  await tx
    .update(entitlements)
    .set({ amount: sql`round(${entitlements.shares} * ${perShare}::numeric, 2)` })
    .where(and(isOfAction, isOfHolder));
  const dedicated = await tx
    .select()
    .from(entitlements)
    .where(and(isOfAction, isNotNull(entitlements.heldIn)))
    .orderBy(entitlements.id);
  const changes: Pick<Entitlement, "id" | "amount">[] = [];
  for (const rows of groupBy(dedicated, ({ heldIn }) => heldIn).values()) {
    const whole = rows.find(({ isShared }) => isShared);
    if (!whole) continue;
    const parts = rows.filter(({ reference }) => reference !== null);
    const weights = parts.map(({ shares }) => toUnits(shares));
    const amounts = apportion(toUnits(whole.amount), weights, ONE_FEN);
    for (const [index, { id }] of parts.entries()) changes.push({ id, amount: fromUnits(amounts[index] ?? 0n) });
  }
  await updateRows(tx, entitlements, ["id"], changes);
  await storeTotal(tx, actionId);
}

/** Holds back these accounts' entitlements, whose shares of record may yet change. One with none gets an empty one. */
export async function makeProvisional(tx: DepositoryTx, actionId: number, accountIds: number[]): Promise<void> {
  if (accountIds.length === 0) return;
  const marked = await tx
    .update(entitlements)
    .set({ provisionalShares: "0" })
    .where(
      and(eq(entitlements.actionId, actionId), isNull(entitlements.heldIn), anyOf(entitlements.accountId, accountIds)),
    )
    .returning({ accountId: entitlements.accountId });
  const holders = new Set(marked.map(({ accountId }) => accountId));
  const newcomers = accountIds.filter((id) => !holders.has(id));
  const accountOf = await loadAccountsById(tx, newcomers);
  await copyRows(
    tx,
    entitlements,
    newcomers.map((id) => ({
      actionId,
      ...placeOf(accountOf(id)),
      route: "direct" as const,
      shares: "0",
      amount: "0",
      provisionalShares: "0",
    })),
  );
}

export type Reinvestment = Pick<Entitlement, "reinvestedAmount" | "reinvestedShares">;

export type Revision = Pick<Entitlement, "id" | "shares" | "amount" | "provisionalShares"> & Reinvestment;

/** An entitlement that ends with no shares is deleted. If the action is funded, the caller must adjust its escrow. */
export async function reviseEntitlements(tx: DepositoryTx, actionId: number, revisions: Revision[]): Promise<void> {
  await updateRows(tx, entitlements, ["id"], revisions);
  const emptied = revisions
    .filter(({ shares, provisionalShares }) => provisionalShares === null && toUnits(shares) === 0n)
    .map(({ id }) => id);
  await tx.delete(entitlements).where(anyOf(entitlements.id, emptied));
  await storeTotal(tx, actionId);
}

/** These holders take shares in place of cash. How many is not known until `storeReinvestments`. */
export async function markReinvesting(tx: DepositoryTx, actionId: number, accountIds: number[]): Promise<void> {
  await tx
    .update(entitlements)
    .set({ reinvests: true, reinvestedAmount: entitlements.amount })
    .where(
      and(eq(entitlements.actionId, actionId), isNull(entitlements.heldIn), anyOf(entitlements.accountId, accountIds)),
    );
}

export const storeReinvestments = (tx: DepositoryTx, priced: ({ id: number } & Reinvestment)[]): Promise<void> =>
  updateRows(tx, entitlements, ["id"], priced);
