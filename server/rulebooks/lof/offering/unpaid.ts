import { and, eq, inArray, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { lofCashItems, lofOrders } from "@/db/schema/lof";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { type Text, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { resolveExceptions } from "@/server/platform/timetable/exceptions";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type CashItem, overdueKey } from "@/server/rulebooks/lof/cash/clearing";
import { tryToFreeze } from "@/server/rulebooks/lof/cash/frozen";
import { cashItemLifecycle } from "@/server/rulebooks/lof/cash/lifecycle";
import { orderLifecycle } from "@/server/rulebooks/lof/dealing/order-lifecycle";
import { hasStatus, isUnpaid, NOTHING_REGISTERED } from "@/server/rulebooks/lof/dealing/orders";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { abandon } from "@/server/settlement/queue";
import { UNPAID } from "./collection";
import { subscriptionsOf } from "./subscriptions";

// What registration does with subscriptions whose cash has not come. §4.2.2 lets it fall on L+1, a day before the last
// day's cash is due, and §4.2.1 guarantees none of that cash.

export const OFFERING_FAILED = t("募集失败", "The offering failed");

/** Fails, with nothing to refund, those of the fund's subscriptions that `which` selects. */
export async function failSubscriptions(
  { tx, now }: DepositoryContext,
  fund: Fund,
  which: SQL | undefined,
  reason: Text,
): Promise<void> {
  await orderLifecycle.moveAll(tx, and(subscriptionsOf(fund), which), {
    ...NOTHING_REGISTERED,
    status: "failed",
    reason,
    registeredAt: now,
  });
}

/** The unpaid cash of the subscriptions that are still to be registered. */
function unpaidItems({ tx }: DepositoryContext, fund: Fund): Promise<CashItem[]> {
  const awaited = tx
    .select({ id: lofOrders.cashItemId })
    .from(lofOrders)
    .where(and(subscriptionsOf(fund), hasStatus("subscribed")));
  return tx
    .select()
    .from(lofCashItems)
    .where(and(eq(lofCashItems.fundId, fund.id), isUnpaid, inArray(lofCashItems.id, awaited)))
    .orderBy(lofCashItems.id);
}

/** Stops asking for this cash, and fails the subscriptions that it was for. */
async function cancelItems(ctx: DepositoryContext, fund: Fund, items: CashItem[], reason: Text): Promise<void> {
  const ids = items.map(({ id }) => id);
  await cashItemLifecycle.moveAll(ctx.tx, anyOf(lofCashItems.id, ids), { status: "cancelled" });
  await abandon(
    ctx,
    items.map(({ instructionId }) => instructionId),
  );
  await resolveExceptions(ctx, items.map(overdueKey), t("相应认购已作失败处理", "Its subscriptions failed"));
  await failSubscriptions(ctx, fund, anyOf(lofOrders.cashItemId, ids), reason);
}

async function announceWaiting(ctx: DepositoryContext, fund: Fund, items: CashItem[]): Promise<void> {
  const name = fundLabel(fund);
  const notices = items.flatMap(({ amount, applicationDate, settlementDate, participantOrgId }) => {
    const yuan = withSeparators(amount);
    const message = t(
      `${name.zh} ${applicationDate} 的认购资金 ${yuan} 元尚未备足，相应份额暂不登记。${settlementDate} 交收的，当日登记；否则认购失败。`,
      `${yuan} for subscriptions of ${applicationDate} to ${name.en} is not yet in the reserve, so their shares wait. They are registered on ${settlementDate} if it is paid then, and fail if not.`,
    );
    const page = linkTo("fund-cash", { from: settlementDate, to: settlementDate });
    return [participantOrgId, fund.managerOrgId].map((orgId) => ({ orgId, message, page }));
  });
  await notify(ctx, notices);
}

/**
 * Sees that no share is registered without its cash. Subscriptions whose cash is overdue fail. Cash that is not yet due
 * is frozen if its payer has it. Returns the items for which it does not, whose subscriptions must wait.
 */
export async function secureCash(ctx: DepositoryContext, fund: Fund): Promise<CashItem[]> {
  const items = await unpaidItems(ctx, fund);
  if (fund.outcome === "failed") {
    await cancelItems(ctx, fund, items, OFFERING_FAILED);
    return [];
  }
  const overdue = items.filter(({ status }) => status === "overdue");
  await cancelItems(ctx, fund, overdue, UNPAID);
  const waiting: CashItem[] = [];
  for (const item of items.filter(({ status }) => status !== "overdue")) {
    const isFrozen = await tryToFreeze(ctx, item);
    if (!isFrozen) waiting.push(item);
  }
  await announceWaiting(ctx, fund, waiting);
  return waiting;
}
