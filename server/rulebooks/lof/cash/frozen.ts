import { and, eq, lte } from "drizzle-orm";
import { lofCashItems } from "@/db/schema/lof";
import { atLeastZero, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { isUnpaid } from "@/server/rulebooks/lof/dealing/orders";
import { availableCash } from "@/server/settlement/commitments/available";
import { cashCommitment, releaseCommitments, storeCommitments } from "@/server/settlement/commitments/record";
import { settleFirst } from "@/server/settlement/queue";
import { type CashItem, paysTheFund } from "./clearing";

// An offering can be registered the day before its last subscriptions' cash is due. That cash is frozen meanwhile.

/** A cash item's commitment is recorded under this and its id, as in `fund-cash:17`. */
export const CASH_ITEM_PREFIX = "fund-cash:";

const referenceOf = ({ id }: Pick<CashItem, "id">): string => `${CASH_ITEM_PREFIX}${id}`;

/** What net settlement will take from an item's account by the item's day. It is guaranteed, and takes frozen cash too. */
async function netPayableBy({ tx }: DepositoryContext, { cashAccountId, settlementDate }: CashItem): Promise<Units> {
  const netted = await tx
    .select({ type: lofCashItems.type, amount: lofCashItems.amount })
    .from(lofCashItems)
    .where(
      and(
        eq(lofCashItems.cashAccountId, cashAccountId),
        eq(lofCashItems.cashMode, "net"),
        isUnpaid,
        lte(lofCashItems.settlementDate, settlementDate),
      ),
    );
  return atLeastZero(
    sumUnits(netted.map(({ type, amount }) => (paysTheFund(type) ? toUnits(amount) : -toUnits(amount)))),
  );
}

/** Freezes an item's cash if the payer's account has all of it to spare, and says whether it did. */
export async function tryToFreeze(ctx: DepositoryContext, item: CashItem): Promise<boolean> {
  const { tx } = ctx;
  const amount = toUnits(item.amount);
  const spare = (await availableCash(tx, item.cashAccountId)) - (await netPayableBy(ctx, item));
  if (spare < amount) return false;
  await settleFirst(tx, item.instructionId);
  await storeCommitments(tx, [
    { reference: referenceOf(item), commitments: [cashCommitment(item.cashAccountId, amount)] },
  ]);
  return true;
}

/** Call it just before gross settlement, in which the frozen items are the first to be paid. */
export async function unfreezeDue({ tx, today }: DepositoryContext): Promise<void> {
  const due = await tx
    .select({ id: lofCashItems.id })
    .from(lofCashItems)
    .where(and(eq(lofCashItems.type, "subscription"), isUnpaid, lte(lofCashItems.settlementDate, today)));
  await releaseCommitments(tx, due.map(referenceOf));
}
