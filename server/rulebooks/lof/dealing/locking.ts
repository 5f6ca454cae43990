import { and, eq, isNotNull, lte, ne, type SQL } from "drizzle-orm";
import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import { distinct, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import { orderNumber } from "@/server/clearing/intake/order-numbers";
import type { Book } from "@/server/engine/book";
import { usableQuantity } from "@/server/engine/lots";
import { fromUnits, sharesText, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { fundLabel } from "@/server/register/shown/fund-label";
import { dealingOf, type Fund, isConverting, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { sellerRoles } from "@/server/rulebooks/lof/hours";
import { workSubscription } from "@/server/rulebooks/lof/offering/subscriptions";
import { releaseCommitments } from "@/server/settlement/commitments/record";
import { runBook, withBook } from "@/server/settlement/ledger";
import { forEachFund, orderChunks } from "./batches";
import { priceWaitingOrders } from "./indicative-pricing";
import { type OrderMove, orderLifecycle } from "./order-lifecycle";
import {
  figuresOf,
  hasStatus,
  holdingOf,
  isRedemption,
  lockOf,
  type Order,
  RUN_COLUMNS,
  type RunOrder,
} from "./orders";
import { allows, lotRuleOf, statusOn } from "./rules";

/** Locks all of a redemption's shares, or none. Returns how many the holding is short of. */
function lock(book: Book, fund: Fund, order: RunOrder): Units {
  const rule = lotRuleOf(dealingOf(fund, order), order.lotDate);
  return book.hold(holdingOf(order), { ...lockOf(order), quantity: toUnits(order.applied) }, rule).shortBy;
}

/**
 * The shares that a holding keeps once its locked ones are redeemed, if they are fewer than the fund's minimum holding
 * and all of them are usable. Otherwise 0. With a minimum of 100, redeeming 950 of 1,000 shares gives 50.
 */
function remainderUnderMinimum(book: Book, fund: Fund, order: RunOrder): Units {
  const { lots } = book.position(holdingOf(order));
  const locked = sumUnits(
    lots.flatMap((lot) => lot.holds.filter((hold) => hold.kind === "settlement_lock").map((hold) => hold.quantity)),
  );
  const remainder = sumUnits(lots.map((lot) => lot.quantity)) - locked;
  const usable = sumUnits(lots.map((lot) => usableQuantity(lot, order.applicationDate)));
  const minimum = toUnits(termsOn(fund, order.applicationDate).minimumHolding ?? "0");
  return remainder === usable && remainder < minimum ? remainder : 0n;
}

/** It has the account, the day and the cash path of the redemption that caused it. */
function forcedRedemption({ now }: DayContext, cause: Order, id: number, shares: Units): Order {
  return {
    ...cause,
    id,
    orderNo: orderNumber(cause.applicationDate, id),
    reference: null,
    lotDate: null,
    deferIfCut: false,
    deferredFrom: null,
    reason: null,
    placedAt: now,
    closedAt: now,
    kind: "forced_redemption",
    applied: fromUnits(shares),
    status: "awaiting_nav",
  };
}

/**
 * 2019 guide, chapter 5: where an off-exchange redemption leaves less than the fund's minimum, the rest is redeemed too.
 * `causeIds` are those redemptions. An account that has a purchase of the fund under way keeps its shares.
 */
async function forceRemainders(ctx: DepositoryContext, fund: Fund, causeIds: number[]): Promise<void> {
  const { tx } = ctx;
  if (causeIds.length === 0) return;
  const causes = await tx.select().from(lofOrders).where(anyOf(lofOrders.id, causeIds)).orderBy(lofOrders.accountId);
  const candidates = indexBy(causes, (order) => order.accountId);
  const buying = and(
    eq(lofOrders.fundId, fund.id),
    eq(lofOrders.kind, "purchase"),
    hasStatus("awaiting_nav", "priced", "confirmed"),
  );
  const buyers = await tx
    .select({ id: lofOrders.accountId })
    .from(lofOrders)
    .where(and(buying, anyOf(lofOrders.accountId, [...candidates.keys()])));
  for (const { id } of buyers) candidates.delete(id);

  const nextId = await reserveIds(tx, lofOrders, candidates.size);
  const forced: Order[] = [];
  await withBook(ctx, [...candidates.values()].map(holdingOf), (book) => {
    for (const cause of candidates.values()) {
      const remainder = remainderUnderMinimum(book, fund, cause);
      if (remainder === 0n) continue;
      const order = forcedRedemption(ctx, cause, nextId(), remainder);
      const shortBy = lock(book, fund, order);
      if (shortBy === 0n) forced.push(order);
    }
  });
  await copyRows(tx, lofOrders, forced);
}

type Locking = {
  invalid: RunOrder[];
  subscriptions: number;
  /** By account id: the id of its last redemption that left less than the fund's minimum holding. */
  leftUnderMinimum: Map<number, number>;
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
      const shortBy = lock(book, fund, order);
      // On-exchange shares are never redeemed by force (§6.1.1).
      if (shortBy === 0n && order.venue === "off-exchange" && remainderUnderMinimum(book, fund, order) > 0n)
        locking.leftUnderMinimum.set(order.accountId, order.id);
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

async function closeFundDay(ctx: DepositoryContext, fund: Fund): Promise<StepCounts> {
  const { tx, now, today } = ctx;
  if (!allows(statusOn(fund, today), "redemption") || isConverting(fund, today)) {
    // What was deferred in a huge redemption waits for a day on which the fund redeems.
    const deferred = and(eq(lofOrders.fundId, fund.id), hasStatus("accepted"), isNotNull(lofOrders.deferredFrom));
    await tx
      .update(lofOrders)
      .set({ applicationDate: ctx.calendar.next(today) })
      .where(deferred);
  }
  const due = and(hasStatus("accepted"), lte(lofOrders.applicationDate, today));
  const { invalid, subscriptions, leftUnderMinimum } = await lockOrders(ctx, fund, due);
  const locked = await orderLifecycle.moveAll(tx, and(eq(lofOrders.fundId, fund.id), due), {
    status: "awaiting_nav",
    closedAt: now,
  });
  await forceRemainders(ctx, fund, [...leftUnderMinimum.values()]);
  await priceWaitingOrders(ctx, fund);

  const name = fundLabel(fund);
  const toSellers = distinct(invalid.map((order) => order.orgId)).map((orgId) => {
    const count = invalid.filter((order) => order.orgId === orgId).length;
    const message = t(
      `${name.zh}有 ${count} 笔赎回因份额不足而无效。`,
      `${name.en}: ${counted(count, "redemption")} found invalid for want of shares.`,
    );
    return { orgId, message, page: linkTo("orders", { filters: { status: "invalid" } }) };
  });
  const passed = locked + subscriptions;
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
