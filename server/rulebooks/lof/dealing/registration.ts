import { and, count, eq, lt, lte } from "drizzle-orm";
import { lofOrders } from "@/db/schema/lof";
import { linkTo } from "@/lib/links";
import { invariant, present } from "@/lib/refusal";
import type { OrderWorking } from "@/lib/rulebooks/lof/types";
import { counted, type Text, t } from "@/lib/text";
import type { Book } from "@/server/engine/book";
import { deliver, type Instruction, ISSUE_ACCOUNT, type Leg } from "@/server/engine/instruction";
import { toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { openExceptionKeys, raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import type { Step, StepCounts } from "@/server/platform/timetable/timetable";
import { fundLabel } from "@/server/register/shown/fund-label";
import { CashClearing } from "@/server/rulebooks/lof/cash/clearing";
import { dealingOf, type Fund } from "@/server/rulebooks/lof/funds/funds";
import { CONFIRMATION_TIME, sellerRoles } from "@/server/rulebooks/lof/hours";
import { workSubscription } from "@/server/rulebooks/lof/offering/subscriptions";
import { postSurely, runBook } from "@/server/settlement/ledger";
import { forEachFund, orderChunks } from "./batches";
import { deferRemainders } from "./huge-redemption";
import { type OrderMove, orderLifecycle } from "./order-lifecycle";
import {
  figuresOf,
  hasStatus,
  holdingOf,
  isRedemption,
  lockOf,
  NOTHING_REGISTERED,
  RUN_COLUMNS,
  type RunOrder,
} from "./orders";
import { lotRuleOf, type Pricing, workPurchase, workRedemption } from "./rules";

type Registration = { working: OrderWorking } | { failure: Text };

const refused = ({ reason }: RunOrder): Registration => ({
  failure: reason ?? t("管理人确认失败", "Failed by the manager"),
});

const pricingOf = ({ nav, discount }: RunOrder): Pricing => ({ nav: present(nav, "a priced order's NAV"), discount });

const instructionOf = ({ kind, orderNo }: RunOrder, legs: Leg[]): Instruction => ({
  id: undefined,
  kind: `lof.${kind}`,
  reference: orderNo,
  legs,
});

function registerPurchase(book: Book, fund: Fund, order: RunOrder, confirmed: Units): Registration {
  if (confirmed === 0n) return refused(order);
  const working = workPurchase(dealingOf(fund, order), confirmed, pricingOf(order));
  const quantity = toUnits(working.shares);
  if (quantity === 0n) return { failure: t("金额不足以申购任何份额", "The amount buys no share") };
  const lot = { origin: "purchase", registeredOn: book.date } as const;
  const legs = deliver({ from: ISSUE_ACCOUNT, to: order.accountId, assetId: order.fundId, quantity, lot });
  // The issue account is a contra account, so it is never short.
  postSurely(book, instructionOf(order, legs));
  return { working };
}

/** The lock is lifted whatever the manager answered, so shares that are not redeemed become usable again. */
function registerRedemption(book: Book, fund: Fund, order: RunOrder, confirmed: Units): Registration {
  const holding = holdingOf(order);
  book.release(holding, lockOf(order));
  if (confirmed === 0n) return refused(order);
  // A forced redemption takes the last of a holding. If more is left, the order before it did not go through in full, or
  // shares have come in since.
  if (order.kind === "forced_redemption" && book.position(holding).balance !== toUnits(order.applied)) {
    return {
      failure: t(
        "账户另有份额：引起强制赎回的申请未全额办成，或其后有份额转入",
        "Other shares remain: the order that called for it did not go through in full, or more have come in",
      ),
    };
  }
  const dealing = dealingOf(fund, order);
  const take = lotRuleOf(dealing, order.lotDate);
  const legs = deliver({ from: order.accountId, to: ISSUE_ACCOUNT, assetId: order.fundId, quantity: confirmed, take });
  const outcome = book.post(instructionOf(order, legs));
  invariant(outcome.settled, "locked shares are there to redeem");
  return { working: workRedemption(dealing, outcome.taken, pricingOf(order), book.date) };
}

/** A subscription books nothing here: its first confirmation says only that it is valid. */
function register(book: Book, fund: Fund, order: RunOrder): Registration {
  const confirmed = toUnits(present(order.confirmed, "a confirmed quantity"));
  if (order.kind === "purchase") return registerPurchase(book, fund, order, confirmed);
  if (isRedemption(order)) return registerRedemption(book, fund, order, confirmed);
  if (confirmed === 0n) return refused(order);
  return { working: workSubscription(fund, order) };
}

/**
 * Adds an order's cash to its item, and returns the item's id. A Shenzhen on-exchange subscription has no item:
 * `collectionStep` collects its cash.
 */
function clearCash(cash: CashClearing, order: RunOrder, amount: Units): number | null {
  if (order.kind === "subscription" && order.byShares) return null;
  const type = order.kind === "forced_redemption" ? "redemption" : order.kind;
  return cash.add(order, type, amount);
}

/** Clears the order's cash, and returns the change to its row. Every change has the same keys, as one bulk update needs. */
function conclude({ now }: DayContext, cash: CashClearing, order: RunOrder, done: Registration): OrderMove {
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
  const cashItemId = clearCash(cash, order, toUnits(present(cashAmount, "an order's cash")));
  const isSubscription = kind === "subscription";
  return {
    id,
    working,
    shares,
    fee,
    refund,
    cashAmount,
    confirmed,
    reason,
    cashItemId,
    status: isSubscription ? "subscribed" : "registered",
    validatedAt: isSubscription ? now : null,
    registeredAt: isSubscription ? null : now,
  };
}

async function registerConfirmed(ctx: DepositoryContext, fund: Fund): Promise<StepCounts> {
  const { tx, now, today } = ctx;
  // `now` is the step's own time, even if it runs late. An order confirmed after that waits for the next day's run.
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
      const registration = register(book, fund, order);
      return { order, change: conclude(ctx, cash, order, registration) };
    },
    async record(results) {
      const changes = results.map(({ change }) => change);
      const deferring = results.filter(({ order }) => order.deferring).map(({ order }) => order.id);
      await deferRemainders(ctx, deferring);
      await orderLifecycle.move(tx, changes);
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
