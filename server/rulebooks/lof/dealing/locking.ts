import { and, eq, isNotNull, lte, ne, type SQL, sql } from "drizzle-orm";
import { lofOrders } from "@/db/schema/lof";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import { sharesText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { fundLabel } from "@/server/register/shown/fund-label";
import { awaitsAdjustment } from "@/server/rulebooks/lof/conversion/unconverted";
import { type Fund, redeemsOn } from "@/server/rulebooks/lof/funds/funds";
import { sellerRoles } from "@/server/rulebooks/lof/hours";
import { workSubscription } from "@/server/rulebooks/lof/offering/subscriptions";
import { releaseCommitments } from "@/server/settlement/commitments/record";
import { runBook } from "@/server/settlement/ledger";
import { forEachFund, orderChunks } from "./batches";
import { lockRemainders, type Remainder, remainderUnderMinimum } from "./forced-redemption";
import { priceWaitingOrders } from "./indicative-pricing";
import { type OrderMove, orderLifecycle } from "./order-lifecycle";
import { figuresOf, hasStatus, holdingOf, isRedemption, RUN_COLUMNS, type RunOrder } from "./orders";
import { invalidateUncovered } from "./same-day-redemption";
import { lockShares } from "./share-lock";

type Locking = {
  invalid: RunOrder[];
  subscriptions: number;
  /** By account id: the holdings that a redemption left under the fund's minimum. */
  leftUnderMinimum: Map<number, Remainder>;
};

/**
 * Locks the shares of redemptions, and marks invalid those that are short. Prices subscriptions, which need no NAV.
 * Purchases and locked redemptions stay `accepted`, for the caller to pass on in one statement.
 */
async function lockOrders(ctx: DepositoryContext, fund: Fund, due: SQL | undefined): Promise<Locking> {
  const { tx, now } = ctx;
  const locking: Locking = { invalid: [], subscriptions: 0, leftUnderMinimum: new Map() };
  await runBook(ctx, {
    chunks: orderChunks(tx, fund, and(due, ne(lofOrders.kind, "purchase")), RUN_COLUMNS),
    positionsOf: (order) => (isRedemption(order) ? [holdingOf(order)] : []),
    decide(book, order) {
      if (!isRedemption(order)) return { order, shortBy: 0n };
      const shortBy = lockShares(book, fund, order);
      // On-exchange shares are never redeemed by force (§6.1.1).
      if (shortBy > 0n || order.venue === "on-exchange") return { order, shortBy };
      const { accountId, applicationDate, discount } = order;
      if (remainderUnderMinimum(book, fund, holdingOf(order), applicationDate) > 0n)
        locking.leftUnderMinimum.set(accountId, { accountId, applicationDate, discount });
      return { order, shortBy };
    },
    async record(results) {
      const short = results.filter(({ shortBy }) => shortBy > 0n);
      const refusals = short.map(({ order, shortBy }): OrderMove => {
        const missing = sharesText(shortBy);
        const reason = t(`日终可用份额不足，差 ${missing} 份`, `Short of ${missing} usable shares at the day's end`);
        return { id: order.id, status: "invalid", reason, closedAt: now };
      });
      const orders = results.map(({ order }) => order);
      const subscriptions = orders
        .filter(({ kind }) => kind === "subscription")
        .map(
          (order): OrderMove => ({
            id: order.id,
            status: "priced",
            closedAt: now,
            ...figuresOf(workSubscription(fund, order)),
          }),
        );
      await orderLifecycle.move(tx, refusals);
      await orderLifecycle.move(tx, subscriptions);
      await releaseCommitments(
        tx,
        orders.filter(isRedemption).map(({ orderNo }) => orderNo),
      );
      for (const { order } of short) locking.invalid.push(order);
      locking.subscriptions += subscriptions.length;
    },
  });
  return locking;
}

/**
 * What was deferred in a huge redemption is dealt on the first day on which the fund redeems. Its date is set anew each
 * evening, because the day that it was given may since have become a holiday, which has no NAV.
 */
async function dateDeferred({ tx, today, calendar }: DepositoryContext, fund: Fund): Promise<void> {
  const isDeferred = and(eq(lofOrders.fundId, fund.id), hasStatus("accepted"), isNotNull(lofOrders.deferredFrom));
  // An order that a conversion has scaled also waits until the manager has adjusted its holding.
  const isUnconverted = awaitsAdjustment(lofOrders.accountId, lofOrders.fundId);
  const applicationDate = sql`case when ${redeemsOn(fund, today)} and not ${isUnconverted}
    then ${today}::date else ${calendar.next(today)}::date end`;
  await tx
    .update(lofOrders)
    .set({ applicationDate })
    .where(and(isDeferred, ne(lofOrders.applicationDate, applicationDate)));
}

async function closeFundDay(ctx: DepositoryContext, fund: Fund): Promise<StepCounts> {
  const { tx, now, today } = ctx;
  await dateDeferred(ctx, fund);
  const due = and(hasStatus("accepted"), lte(lofOrders.applicationDate, today));
  const uncovered = await invalidateUncovered(ctx, fund, due);
  const { invalid: short, subscriptions, leftUnderMinimum } = await lockOrders(ctx, fund, due);
  const invalid = [...uncovered, ...short];
  const locked = await orderLifecycle.moveAll(tx, and(eq(lofOrders.fundId, fund.id), due), {
    status: "awaiting_nav",
    closedAt: now,
  });
  const forced = await lockRemainders(ctx, fund, [...leftUnderMinimum.values()]);
  await priceWaitingOrders(ctx, fund);

  const name = fundLabel(fund);
  const toSellers = [...groupBy(invalid, (order) => order.orgId)].map(([orgId, { length: count }]) => {
    const message = t(
      `${name.zh}有 ${count} 笔赎回因份额不足而无效。`,
      `${name.en}: ${counted(count, "redemption")} found invalid for want of shares.`,
    );
    return { orgId, message, page: linkTo("orders", { filters: { status: "invalid" } }) };
  });
  const passed = locked + subscriptions + forced;
  const message = t(
    `${name.zh}今日有 ${passed} 笔申请待确认。`,
    `${name.en} has ${counted(passed, "order")} of today to confirm.`,
  );
  await notify(ctx, [
    ...toSellers,
    ...(passed > 0 ? [{ orgId: fund.managerOrgId, message, page: linkTo("orders") }] : []),
  ]);
  return { processed: passed + invalid.length, failed: invalid.length };
}

/** §6.2.1 and §6.3.1 */
export const lockingStep: Step = {
  key: "lof.lock",
  label: t("锁定赎回份额，申请送交管理人", "Lock redeemed shares and pass orders to managers"),
  at: DAY_END,
  phase: "order_clearing",
  roles: ["manager", ...sellerRoles],
  run: (ctx) => forEachFund(ctx, "lof.lock", hasStatus("accepted"), (fund) => closeFundDay(ctx, fund)),
};
