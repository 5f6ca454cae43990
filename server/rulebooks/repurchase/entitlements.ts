import { and, eq, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { repurchaseContracts } from "@/db/schema/repurchase";
import { present } from "@/lib/refusal";
import { momentAt } from "@/server/engine/dates";
import { toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { BeneficialPart, DedicatedAccount } from "@/server/platform/context/hooks";
import { HOLDING_STATUSES, sharesLeft } from "./contracts";
import { isUnderCourtOrder } from "./court-orders";

export type Retained = Pick<typeof entitlements.$inferSelect, "id" | "accountId" | "amount"> & {
  reference: string;
  assetId: number;
};

export const loadRetained = (tx: Tx, contractNos: string[]): Promise<Retained[]> =>
  tx
    .select({
      id: entitlements.id,
      accountId: entitlements.accountId,
      amount: entitlements.amount,
      reference: sql<string>`${entitlements.reference}`,
      assetId: corporateActions.assetId,
    })
    .from(entitlements)
    .innerJoin(corporateActions, eq(corporateActions.id, entitlements.actionId))
    .where(and(anyOf(entitlements.reference, contractNos), eq(entitlements.route, "retained")))
    .orderBy(entitlements.id);

/**
 * Chapter 4: what a contract's securities earn in the dedicated account passes to its client. It is retained instead
 * while a court's order touches that security in the account. Two more parts are always retained: what retained bonus
 * shares earn in their turn, and what a terminated contract's blocked securities earn for the broker (chapter 5).
 */
export async function beneficialParts(
  { tx, today }: DepositoryContext,
  { id: accountId, dedicatedTo }: DedicatedAccount,
  assetId: number,
): Promise<BeneficialPart[]> {
  if (dedicatedTo !== "repurchase") return [];
  const contracts = await tx
    .select()
    .from(repurchaseContracts)
    .where(and(eq(repurchaseContracts.dedicatedAccountId, accountId), eq(repurchaseContracts.securityId, assetId)))
    .orderBy(repurchaseContracts.id);
  const hasCourtOrder = await isUnderCourtOrder(tx, { accountId, assetId }, momentAt(today, "00:00"));
  const ofContracts = contracts
    .filter((contract) => HOLDING_STATUSES.includes(contract.status) && sharesLeft(contract) > 0n)
    .map((contract): BeneficialPart => {
      const isBlocked = contract.status === "blocked";
      return {
        reference: contract.number,
        quantity: sharesLeft(contract),
        passedAs: hasCourtOrder || isBlocked ? undefined : "repurchase.entitlement",
        accountId: isBlocked ? present(contract.proprietaryAccountId, "a proprietary account") : contract.accountId,
      };
    });
  const contractNos = contracts.map(({ number }) => number);
  const retained = await loadRetained(tx, contractNos);
  const ofRetainedShares = retained
    .filter((row) => row.assetId === assetId)
    .map(
      (row): BeneficialPart => ({
        reference: row.reference,
        accountId: row.accountId,
        quantity: toUnits(row.amount),
        passedAs: undefined,
      }),
    );
  return [...ofContracts, ...ofRetainedShares];
}
