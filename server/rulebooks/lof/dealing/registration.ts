import { and, count, eq, lt, lte } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import { linkTo } from "@/lib/links";
import { invariant, present } from "@/lib/refusal";
import type { OrderWorking } from "@/lib/rulebooks/lof/types";
import { counted, type Text, t } from "@/lib/text";
import type { Book, Outcome } from "@/server/engine/book";
import { deliver, ISSUE_ACCOUNT, type Leg } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { openExceptionKeys, raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import type { Step, StepCounts } from "@/server/platform/timetable/timetable";
import { CashClearing } from "@/server/rulebooks/lof/cash/clearing";
import { dealingOf, type Fund, fundLabel } from "@/server/rulebooks/lof/funds/funds";
import { CONFIRMATION_TIME, sellerRoles } from "@/server/rulebooks/lof/hours";
import { workSubscription } from "@/server/rulebooks/lof/offering/subscriptions";
import { runBook } from "@/server/settlement/ledger";
import { forEachFund, orderChunks } from "./batches";
import { deferRemainders } from "./huge-redemption";
import {
  figuresOf,
  hasStatus,
  holdingOf,
  lockOf,
  NOTHING_REGISTERED,
  type Order,
  RUN_COLUMNS,
  type RunOrder,
} from "./orders";
import { lotRuleOf, workPurchase, workRedemption } from "./rules";

type Registration = { working: OrderWorking } | { failure: Text };

const refused = ({ reason }: RunOrder): Registration => ({
  failure: reason ?? t("管理人确认失败", "Failed by the manager"),
});

function register(book: Book, fund: Fund, order: RunOrder): Registration {
  const dealing = dealingOf(fund, order);
  const confirmed = toUnits(present(order.confirmed, "a confirmed quantity"));
  if (order.kind === "subscription")
    return confirmed === 0n ? refused(order) : { working: workSubscription(fund, order) };
  const pricing = { nav: present(order.nav, "a priced order's NAV"), discount: order.discount };
  const post = (legs: Leg[]): Outcome =>
    book.post({ id: undefined, kind: `lof.${order.kind}`, reference: order.orderNo, legs });
  const { accountId, assetId } = holdingOf(order);

  if (order.kind !== "purchase") book.release({ accountId, assetId }, lockOf(order));
  if (confirmed === 0n) return refused(order);

  if (order.kind === "purchase") {
    const working = workPurchase(dealing, confirmed, pricing);
    if (toUnits(working.shares) === 0n) return { failure: t("金额不足以申购任何份额", "The amount buys no share") };
    const lot = { origin: "purchase", registeredOn: book.date } as const;
    post(deliver({ from: ISSUE_ACCOUNT, to: accountId, assetId, quantity: toUnits(working.shares), lot }));
    return { working };
  }
  if (order.kind === "forced_redemption" && book.position({ accountId, assetId }).balance !== toUnits(order.applied)) {
    return {
      failure: t("引起强制赎回的申请未全额确认", "The redemption that called for it was not confirmed in full"),
    };
  }
  const take = lotRuleOf(dealing, order.lotDate);
  const outcome = post(deliver({ from: accountId, to: ISSUE_ACCOUNT, assetId, quantity: confirmed, take }));
  invariant(outcome.settled, "locked shares are there to redeem");
  return { working: workRedemption(dealing, outcome.taken, pricing, book.date) };
}

/** A subscription's first confirmation says only that it is valid. Shenzhen's is collected this afternoon, not through an item. */
function changeOf({ now }: DayContext, cash: CashClearing, order: RunOrder, done: Registration): Partial<Order> {
  const { id, kind, confirmed, reason } = order;
  if ("failure" in done)
    return {
      id,
      ...NOTHING_REGISTERED,
      status: "failed",
      confirmed: "0",
      reason: done.failure,
      validatedAt: null,
      registeredAt: now,
    };
  const { working, shares, fee, refund, cashAmount } = figuresOf(done.working);
  const isSubscription = kind === "subscription";
  const amount = toUnits(present(cashAmount, "an order's cash"));
  return {
    id,
    working,
    shares,
    fee,
    refund,
    cashAmount,
    confirmed,
    reason,
    cashItemId:
      isSubscription && order.byShares
        ? null
        : cash.add(order, kind === "forced_redemption" ? "redemption" : kind, amount),
    status: isSubscription ? "subscribed" : "registered",
    validatedAt: isSubscription ? now : null,
    registeredAt: isSubscription ? null : now,
  };
}

async function registerConfirmed(ctx: DepositoryContext, fund: Fund): Promise<StepCounts> {
  const { tx, now, today } = ctx;
  // A step that runs late leaves alone what arrived after its own time.
  const due = and(hasStatus("confirmed"), lt(lofOrders.applicationDate, today), lte(lofOrders.confirmedAt, now));
  const cash = await CashClearing.open(ctx, fund, due);
  const sellers = new Set<number>();
  const counts = { processed: 0, failed: 0 };
  const issue = { accountId: ISSUE_ACCOUNT, assetId: fund.id };
  await runBook(ctx, {
    chunks: orderChunks(tx, fund, due, RUN_COLUMNS),
    positionsOf: (order) => [holdingOf(order), issue],
    decide(book, order) {
      sellers.add(order.orgId);
      return { order, change: changeOf(ctx, cash, order, register(book, fund, order)) };
    },
    async record(results) {
      const changes = results.map(({ change }) => change);
      const deferring = results.flatMap(({ order }) => (order.deferring ? order.id : []));
      await deferRemainders(ctx, deferring);
      await updateRows(tx, lofOrders, ["id"], changes);
      counts.processed += changes.length;
      counts.failed += changes.filter(({ status }) => status === "failed").length;
    },
  });
  await cash.close();

  const name = fundLabel(fund);
  const message = t(`${name.zh}的申请已由管理人确认。`, `Orders in ${name.en} have been confirmed.`);
  await notify(
    ctx,
    [...sellers].map((orgId) => ({ orgId, message, page: linkTo("orders") })),
  );
  return counts;
}

/** Nothing is confirmed silently: what the manager has not answered waits, and the operator is told. */
async function reportUnconfirmed(ctx: DepositoryContext, fund: Fund): Promise<void> {
  const { tx, today } = ctx;
  const keyOf = (date: string): string => `lof.unconfirmed:${fund.code}:${date}`;
  const ofFund = and(eq(lofOrders.fundId, fund.id), lt(lofOrders.applicationDate, today));
  const waiting = await tx
    .select({ date: lofOrders.applicationDate, orders: count() })
    .from(lofOrders)
    .where(and(ofFund, hasStatus("awaiting_nav", "priced")))
    .groupBy(lofOrders.applicationDate);
  const name = fundLabel(fund);
  for (const { date, orders } of waiting) {
    const message = t(
      `${name.zh}有 ${orders} 笔 ${date} 的申请未按时确认，顺延至下一交易日登记。`,
      `${name.en}: ${counted(orders, "order")} of ${date} not confirmed in time. Registration waits for the next trading day.`,
    );
    const isNew = await raiseException(ctx, { key: keyOf(date), code: "CONFIRMATION_MISSING", message });
    if (isNew) await notify(ctx, [{ orgId: fund.managerOrgId, message, page: linkTo("orders") }]);
  }
  const open = await openExceptionKeys(ctx, keyOf(""));
  await resolveExceptions(
    ctx,
    open.filter((key) => !waiting.some(({ date }) => keyOf(date) === key)),
    t("已确认并登记", "Confirmed and registered"),
  );
}

/** §6.2.1(3) and §6.3.1(4) */
export const registrationStep: Step = {
  key: "lof.register",
  label: t("按管理人确认登记份额", "Register what managers have confirmed"),
  at: CONFIRMATION_TIME,
  phase: "registration",
  roles: ["manager", ...sellerRoles],
  run: (ctx) =>
    forEachFund(ctx, "lof.register", hasStatus("awaiting_nav", "priced", "confirmed"), async (fund) => {
      const counts = await registerConfirmed(ctx, fund);
      await reportUnconfirmed(ctx, fund);
      return counts;
    }),
};
