import { and, eq, lte, type SQL } from "drizzle-orm";
import { reserveIds } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfOrders } from "@/db/schema/etf";
import { present, Refusal } from "@/lib/refusal";
import type { SettlementMode } from "@/lib/rulebooks/etf/choices";
import { type Reply, t } from "@/lib/text";
import type { Outcome } from "@/server/engine/book";
import type { Leg } from "@/server/engine/instruction";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import {
  DAY_END,
  requireOpen,
  SETTLEMENT_TIME,
  type Step,
  type StepCounts,
} from "@/server/platform/timetable/timetable";
import { type Etf, loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { RETRY_TIMES, tickWindow } from "@/server/rulebooks/etf/hours";
import {
  type Ending,
  type EtfOrder,
  etfOrderNotFound,
  finishOrders,
  openOrders,
  settlesBy,
} from "@/server/rulebooks/etf/orders/orders";
import { showOrder } from "@/server/rulebooks/etf/orders/shown-orders";
import { settleNow } from "@/server/settlement/queue";
import { instructionOf, shareLegs, shortfallReason, substitutionLegs } from "./legs";

/** Settles orders whole, in the order given, through the one queue. Returns each one's outcome. */
export async function settleOrders(
  ctx: DepositoryContext,
  orders: EtfOrder[],
  legsOf: (order: EtfOrder, etf: Etf) => Leg[],
): Promise<Map<EtfOrder, Outcome>> {
  if (orders.length === 0) return new Map();
  const etfOf = await loadEtfsById(ctx.tx);
  const outcomes = await settleNow(
    ctx,
    orders.map((order) => instructionOf(order, legsOf(order, etfOf(order.etfId)))),
  );
  return new Map(orders.map((order, index) => [order, present(outcomes[index], "an order's outcome")]));
}

const sharesAgainstCash =
  ({ today }: DayContext) =>
  (order: EtfOrder, etf: Etf): Leg[] => [...shareLegs(order, today), ...substitutionLegs(order, etf)];

export const endingOf = ([order, outcome]: [EtfOrder, Outcome]): Ending =>
  outcome.settled
    ? { order, status: "settled" }
    : { order, status: "failed", reason: shortfallReason(order, outcome.shortfalls) };

async function settleFinally(ctx: DepositoryContext, ...routes: SettlementMode["shares"][]): Promise<StepCounts> {
  const due = await openOrders(ctx.tx, settlesBy(...routes), lte(etfOrders.settlementDate, ctx.today));
  const endings = [...(await settleOrders(ctx, due, sharesAgainstCash(ctx)))].map(endingOf);
  await finishOrders(ctx, endings);
  return { processed: due.length, failed: endings.filter(({ status }) => status === "failed").length };
}

/** An order that is short of cash stays queued, and joins the day-end run at the latest. */
async function tryTicked(ctx: DepositoryContext, which?: SQL): Promise<StepCounts> {
  const queued = await openOrders(ctx.tx, eq(etfOrders.status, "queued"), lte(etfOrders.tickedAt, ctx.now), which);
  const outcomes = await settleOrders(
    ctx,
    queued.sort((left, right) => (left.tickNo ?? 0) - (right.tickNo ?? 0)),
    sharesAgainstCash(ctx),
  );
  const settled = [...outcomes].filter(([, outcome]) => outcome.settled);
  await finishOrders(ctx, settled.map(endingOf));
  return { processed: queued.length, failed: queued.length - settled.length };
}

/** Queues a ticked order and tries it at once. No tenant may write an order or the ledger. Returns whether it settled. */
async function queueAndTry(ctx: DepositoryContext, orderId: number): Promise<boolean> {
  const { tx, now } = ctx;
  const isTheOrder = eq(etfOrders.id, orderId);
  // Ticks are numbered from the orders' own sequence, which only rises, so that retries keep the order of ticking.
  const nextNumber = await reserveIds(tx, etfOrders, 1);
  await tx.update(etfOrders).set({ status: "queued", tickedAt: now, tickNo: nextNumber() }).where(isTheOrder);
  const { failed } = await tryTicked(ctx, isTheOrder);
  return failed === 0;
}

/** §4.4.3.2.3 and §4.4.5.3: 勾单. Only the participant whose cash it is may tick. */
export async function tickOrder(ctx: ActorContext, { orderNo }: { orderNo: string }): Promise<Reply> {
  const { tx, actor } = ctx;
  const [order] = await tx
    .select()
    .from(etfOrders)
    .where(and(eq(etfOrders.orderNo, orderNo), eq(etfOrders.participantOrgId, actor.orgId)));
  if (!order) throw etfOrderNotFound(orderNo);
  requireOpen(ctx, tickWindow);
  if (order.mode.shares !== "rtgs" || order.status !== "accepted" || order.tradeDate !== ctx.today) {
    throw new Refusal(
      "WRONG_STATUS",
      t("只有当日尚未勾单的 RTGS 申购可以勾单。", "Only an RTGS creation of today that is not yet ticked can be."),
      { article: tickWindow.article },
    );
  }
  await showOrder(ctx, order);
  // What is confirmed is the order and its cash. Whether that moves now or on a retry depends on the reserve's balance,
  // which may change while a checker looks, so the booking is kept out of the effect.
  const unrecorded = { ...ctx, effect: ctx.effect.part() };
  const isSettled = await unsafeAsDepository(unrecorded, (depository) => queueAndTry(depository, order.id));
  ctx.effect.aside(
    t("按当前余额", "At the present balance"),
    isSettled
      ? t("立即交收", "It settles at once")
      : t("备付金不足，暂存待重试", "The reserve is short, so it is queued"),
  );
  return isSettled
    ? { message: t(`${orderNo} 已交收。`, `${orderNo} has settled.`) }
    : {
        warning: true,
        message: t(
          `备付金不足，${orderNo} 已暂存，将定时重试。`,
          `The reserve is short, so ${orderNo} is queued and will be retried.`,
        ),
      };
}

export const grossSteps: Step[] = [
  ...RETRY_TIMES.map(
    (at): Step => ({
      key: at.key,
      label: at.label,
      at,
      phase: "gross_settlement",
      roles: [],
      run: (ctx) => tryTicked(ctx),
    }),
  ),
  {
    key: "etf.gross",
    label: t("ETF 申赎逐笔全额交收", "Settle gross ETF orders"),
    at: SETTLEMENT_TIME,
    phase: "gross_settlement",
    roles: ["broker"],
    run: (ctx) => settleFinally(ctx, "gross", "rtgs"),
  },
  {
    key: "etf.register",
    label: t("黄金 ETF 实物申赎登记", "Register gold orders in kind"),
    at: DAY_END,
    phase: "registration",
    roles: [],
    run: (ctx) => settleFinally(ctx, "register"),
  },
];
