import { and, eq, isNotNull, lte } from "drizzle-orm";
import { anyOf, copyRows, reserveIds, updateRows } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import { distinct, indexBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { counted, t } from "@/lib/text";
import { notify } from "@/server/access/inbox";
import { orderNumber } from "@/server/business/custody/order-numbers";
import type { DayContext } from "@/server/context/context";
import type { Book } from "@/server/engine/book";
import { usableQuantity } from "@/server/engine/lots";
import { formatShares, fromUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { dropClaims } from "@/server/settlement/claims";
import { withBook } from "@/server/settlement/ledger";
import { DAY_END, type Step, type StepCounts } from "@/server/timetable/timetable";
import { forEachFund, orderChunks } from "./batches";
import { dealingOf, type Fund, fundLabel, isConverting, termsOn } from "./funds";
import { sellerRoles } from "./hours";
import { priceWaitingOrders } from "./nav";
import { workSubscription } from "./offering/subscriptions";
import { figuresOf, hasStatus, holdingOf, isRedemption, lockOf, type Order } from "./orders";
import { allows, lotRuleOf, statusOn } from "./rules";

function lock(book: Book, fund: Fund, order: Order): Units {
  const rule = lotRuleOf(dealingOf(fund, order), order.lotDate);
  return book.hold(holdingOf(order), { ...lockOf(order), quantity: toUnits(order.applied) }, rule).shortBy;
}

/** What an off-exchange redemption would leave under the fund's minimum, if all of it can go now. */
function remainderUnderMinimum(book: Book, fund: Fund, order: Order): Units {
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
async function forceRemainders(ctx: DayContext, fund: Fund, redemptions: Order[]): Promise<void> {
  const { tx, now } = ctx;
  const candidates = indexBy(
    redemptions.filter(
      (order) => order.venue === "off-exchange" && termsOn(fund, order.applicationDate).minimumHolding,
    ),
    (order) => order.accountId,
  );
  if (candidates.size === 0) return;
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

async function closeFundDay(ctx: DayContext, fund: Fund): Promise<StepCounts> {
  const { tx, now, today } = ctx;
  const invalid: Order[] = [];
  let processed = 0;
  if (!allows(statusOn(fund, today), "redemption") || isConverting(fund, today)) {
    // What was deferred in a huge redemption waits for a day on which the fund redeems.
    const deferred = and(eq(lofOrders.fundId, fund.id), hasStatus("accepted"), isNotNull(lofOrders.deferredFrom));
    await tx
      .update(lofOrders)
      .set({ applicationDate: ctx.calendar.next(today) })
      .where(deferred);
  }
  for await (const orders of orderChunks(tx, fund, and(hasStatus("accepted"), lte(lofOrders.applicationDate, today)))) {
    const redemptions = orders.filter(isRedemption);
    const shortfalls = await withBook(
      ctx,
      redemptions.map(holdingOf),
      (book) => new Map(redemptions.map((order) => [order, lock(book, fund, order)])),
    );
    const changes = orders.map((order): Partial<Order> => {
      const shortBy = shortfalls.get(order);
      if (!shortBy) return { id: order.id, status: "awaiting_nav", reason: order.reason, closedAt: now };
      invalid.push(order);
      const missing = withSeparators(formatShares(shortBy));
      return {
        id: order.id,
        status: "invalid",
        reason: t(`日终可用份额不足，差 ${missing} 份`, `Short of ${missing} usable shares at the day's end`),
        closedAt: now,
      };
    });
    await updateRows(tx, lofOrders, ["id"], changes);
    // A subscription needs no NAV: this is its preliminary clearing.
    const subscriptions = orders.filter(({ kind }) => kind === "subscription");
    await updateRows(
      tx,
      lofOrders,
      ["id"],
      subscriptions.map((order) => ({
        id: order.id,
        status: "priced" as const,
        ...figuresOf(workSubscription(fund, order)),
      })),
    );
    await dropClaims(
      tx,
      redemptions.map(({ orderNo }) => orderNo),
    );
    await forceRemainders(
      ctx,
      fund,
      redemptions.filter((order) => !shortfalls.get(order)),
    );
    processed += orders.length;
  }
  await priceWaitingOrders(ctx, fund);

  const name = fundLabel(fund);
  const toSellers = distinct(invalid.map((order) => order.orgId)).map((orgId) => {
    const count = invalid.filter((order) => order.orgId === orgId).length;
    const message = t(
      `${name.zh}有 ${count} 笔赎回因份额不足而无效。`,
      `${name.en}: ${counted(count, "redemption")} found invalid for want of shares.`,
    );
    return { orgId, message, page: "orders?f.status=invalid" };
  });
  const passed = processed - invalid.length;
  const message = t(
    `${name.zh}今日有 ${passed} 笔申请待确认。`,
    `${name.en} has ${counted(passed, "order")} of today to confirm.`,
  );
  await notify(ctx, [...toSellers, ...(passed > 0 ? [{ orgId: fund.managerOrgId, message, page: "orders" }] : [])]);
  return { processed, failed: invalid.length };
}

/** §6.2.1 and §6.3.1 */
export const lockingStep: Step = {
  key: "lof.lock",
  label: t("锁定赎回份额，申请送交管理人", "Lock redeemed shares and pass orders to managers"),
  at: DAY_END,
  phase: "clearing",
  roles: ["manager", ...sellerRoles],
  run: (ctx) => forEachFund(ctx, "lof.lock", hasStatus("accepted"), (fund) => closeFundDay(ctx, fund)),
};
