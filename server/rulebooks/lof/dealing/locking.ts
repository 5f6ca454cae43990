import { and, eq, isNotNull, lte, ne, type SQL } from "drizzle-orm";
import { anyOf, copyRows, reserveIds, updateRows } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import { distinct, indexBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import { orderNumber } from "@/server/clearing/intake/order-numbers";
import type { Book } from "@/server/engine/book";
import { usableQuantity } from "@/server/engine/lots";
import { formatShares, fromUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { dealingOf, type Fund, fundLabel, isConverting, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { sellerRoles } from "@/server/rulebooks/lof/hours";
import { workSubscription } from "@/server/rulebooks/lof/offering/subscriptions";
import { dropClaims } from "@/server/settlement/claims";
import { runBook, withBook } from "@/server/settlement/ledger";
import { forEachFund, orderChunks } from "./batches";
import { priceWaitingOrders } from "./indicative-pricing";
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

function lock(book: Book, fund: Fund, order: RunOrder): Units {
  const rule = lotRuleOf(dealingOf(fund, order), order.lotDate);
  return book.hold(holdingOf(order), { ...lockOf(order), quantity: toUnits(order.applied) }, rule).shortBy;
}

/** What an off-exchange redemption would leave under the fund's minimum, if all of it can go now. */
function remainderUnderMinimum(book: Book, fund: Fund, order: RunOrder): Units {
  const { lots } = book.position(holdingOf(order));
  const locked = sumUnits(
    lots.flatMap((lot) => lot.holds.filter((hold) => hold.kind === "settlement_lock").map((hold) => hold.quantity)),
  );
  const remainder = sumUnits(lots.map((lot) => lot.quantity)) - locked;
  const usable = sumUnits(lots.map((lot) => usableQuantity(lot, order.applicationDate)));
  return remainder === usable && remainder < toUnits(termsOn(fund, order.applicationDate).minimumHolding ?? "0")
    ? remainder
    : 0n;
}

/** 2019 guide, chapter 5. On-exchange shares are never force-redeemed (§6.1.1), nor an account that is buying more. */
async function forceRemainders(ctx: DepositoryContext, fund: Fund, causeIds: number[]): Promise<void> {
  const { tx, now } = ctx;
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
  const forced = await withBook(ctx, [...candidates.values()].map(holdingOf), (book) =>
    [...candidates.values()].flatMap((cause): Order | [] => {
      const remainder = remainderUnderMinimum(book, fund, cause);
      if (remainder === 0n) return [];
      const id = nextId();
      const own = {
        id,
        orderNo: orderNumber(cause.applicationDate, id),
        reference: null,
        lotDate: null,
        deferIfCut: false,
        deferredFrom: null,
        reason: null,
        placedAt: now,
        closedAt: now,
      };
      const order: Order = {
        ...cause,
        ...own,
        kind: "forced_redemption",
        applied: fromUnits(remainder),
        status: "awaiting_nav",
      };
      return lock(book, fund, order) === 0n ? order : [];
    }),
  );
  await copyRows(tx, lofOrders, forced);
}

type Locking = { invalid: RunOrder[]; subscriptions: number; lastBeforeMinimum: Map<number, number> };

/** Locks redemptions' shares, and clears subscriptions, which need no NAV. Redemptions that stand are left `accepted`. */
async function lockOrders(ctx: DepositoryContext, fund: Fund, due: SQL | undefined): Promise<Locking> {
  const { tx, now } = ctx;
  const locking: Locking = { invalid: [], subscriptions: 0, lastBeforeMinimum: new Map() };
  await runBook(ctx, {
    chunks: orderChunks(tx, fund, and(due, ne(lofOrders.kind, "purchase")), RUN_COLUMNS),
    positionsOf: (order) => (isRedemption(order) ? [holdingOf(order)] : []),
    decide(book, order) {
      if (!isRedemption(order)) return { order, shortBy: 0n };
      const shortBy = lock(book, fund, order);
      if (shortBy === 0n && order.venue === "off-exchange" && remainderUnderMinimum(book, fund, order) > 0n)
        locking.lastBeforeMinimum.set(order.accountId, order.id);
      return { order, shortBy };
    },
    async record(results) {
      const short = results.filter(({ shortBy }) => shortBy > 0n);
      const refusals = short.map(({ order, shortBy }): Partial<Order> => {
        const missing = withSeparators(formatShares(shortBy));
        const reason = t(`日终可用份额不足，差 ${missing} 份`, `Short of ${missing} usable shares at the day's end`);
        return { id: order.id, status: "invalid", reason, closedAt: now };
      });
      const orders = results.map(({ order }) => order);
      const subscriptions = orders
        .filter(({ kind }) => kind === "subscription")
        .map(
          (order): Partial<Order> => ({
            id: order.id,
            status: "priced",
            closedAt: now,
            ...figuresOf(workSubscription(fund, order)),
          }),
        );
      await updateRows(tx, lofOrders, ["id"], refusals);
      await updateRows(tx, lofOrders, ["id"], subscriptions);
      await dropClaims(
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
  const { invalid, subscriptions, lastBeforeMinimum } = await lockOrders(ctx, fund, due);
  const { count: locked } = await tx
    .update(lofOrders)
    .set({ status: "awaiting_nav", closedAt: now })
    .where(and(eq(lofOrders.fundId, fund.id), due));
  await forceRemainders(ctx, fund, [...lastBeforeMinimum.values()]);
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
