import { and, eq, lte } from "drizzle-orm";
import { lofCashItems } from "@/db/schema/lof";
import { toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { isUnpaid } from "@/server/rulebooks/lof/dealing/orders";
import { availableCash } from "@/server/settlement/commitments/available";
import { cashCommitment, releaseCommitments, storeCommitments } from "@/server/settlement/commitments/record";
import type { CashItem } from "./clearing";

// An offering can be registered the day before its last subscriptions' cash is due. That cash is frozen meanwhile.

/** A cash item's commitment is recorded under this and its id, as in `fund-cash:17`. */
export const CASH_ITEM_PREFIX = "fund-cash:";

const referenceOf = ({ id }: Pick<CashItem, "id">): string => `${CASH_ITEM_PREFIX}${id}`;

/** Freezes an item's cash if the payer's account has all of it to spare, and says whether it did. */
export async function tryToFreeze({ tx }: DepositoryContext, item: CashItem): Promise<boolean> {
  const amount = toUnits(item.amount);
  if ((await availableCash(tx, item.cashAccountId)) < amount) return false;
  await storeCommitments(tx, [
    { reference: referenceOf(item), commitments: [cashCommitment(item.cashAccountId, amount)] },
  ]);
  return true;
}

/** Call it just before gross settlement, in which subscriptions are the first to be paid. */
export async function unfreezeDue({ tx, today }: DepositoryContext): Promise<void> {
  const due = await tx
    .select({ id: lofCashItems.id })
    .from(lofCashItems)
    .where(and(eq(lofCashItems.type, "subscription"), isUnpaid, lte(lofCashItems.settlementDate, today)));
  await releaseCommitments(tx, due.map(referenceOf));
}
