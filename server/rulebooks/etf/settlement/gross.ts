import { and, eq, lte, type SQL } from "drizzle-orm";
import { reserveIds } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfOrders } from "@/db/schema/etf";
import { groupBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import type { SettlementMode } from "@/lib/rulebooks/etf/choices";
import { joinTexts, type Reply, type Text, t } from "@/lib/text";
import { orderNotFound } from "@/server/clearing/intake/order-numbers";
import type { Outcome } from "@/server/engine/book";
import type { Leg } from "@/server/engine/instruction";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import {
  DAY_END,
  requireOpen,
  SETTLEMENT_TIME,
  type Step,
  type StepCounts,
} from "@/server/platform/timetable/timetable";
import { type Etf, loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { RETRY_TIMES, tickWindow } from "@/server/rulebooks/etf/hours";
import { etfOrderLifecycle } from "@/server/rulebooks/etf/orders/lifecycle";
import { type Ending, type EtfOrder, finishOrders, openOrders, settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { showOrder } from "@/server/rulebooks/etf/orders/shown-orders";
import { freezersOf } from "@/server/settlement/commitments/pending";
import { settleNow } from "@/server/settlement/queue";
import { instructionOf, shareLegs, shortfallReason, substitutionLegs } from "./legs";

/** Tries each order as one instruction, in the order given. Returns how each would end, and does not record it. */
export async function settleOrders(
  ctx: DepositoryContext,
  orders: EtfOrder[],
  legsOf: (order: EtfOrder, etf: Etf) => Leg[],
): Promise<Ending[]> {
  if (orders.length === 0) return [];
  const etfOf = await loadEtfsById(ctx.tx);
  const instructions = orders.map((order) => instructionOf(order, legsOf(order, etfOf(order.etfId))));
  const outcomes = await settleNow(ctx, instructions);
  return orders.map((order, index) => endingOf(order, present(outcomes[index], "an order's outcome")));
}

function endingOf(order: EtfOrder, outcome: Outcome): Ending {
  if (outcome.settled) return { order, status: "settled" };
  return { order, status: "failed", reason: shortfallReason(order, outcome.shortfalls) };
}

function settleSharesAgainstCash(ctx: DepositoryContext, orders: EtfOrder[]): Promise<Ending[]> {
  return settleOrders(ctx, orders, (order, etf) => [...shareLegs(order, ctx.today), ...substitutionLegs(order, etf)]);
}

/** A balance can look ample and still fall short, so this says what has frozen cash in a reserve, if anything has. */
async function frozenCashNote(ctx: DepositoryContext, cashAccountId: number): Promise<Text[]> {
  const freezers = await freezersOf(ctx, cashAccountId);
  if (freezers.length === 0) return [];
  const kinds = joinTexts(freezers.map(({ label }) => label));
  return [t(`因${kinds.zh}冻结的资金不可用`, `cash that is frozen for ${kinds.en} cannot be spent`)];
}

/** The last try for the orders that are due by these routes: one that is short fails. */
async function settleFinally(ctx: DepositoryContext, ...routes: SettlementMode["shares"][]): Promise<StepCounts> {
  const due = await openOrders(ctx.tx, settlesBy(...routes), lte(etfOrders.settlementDate, ctx.today));
  const endings = await settleSharesAgainstCash(ctx, due);
  const failures = endings.filter(({ status }) => status === "failed");
  // A creation by these routes can lack nothing but its participant's cash.
  const unpaid = failures.filter(({ order }) => order.type === "creation");
  for (const [cashAccountId, own] of groupBy(unpaid, ({ order }) => order.cashAccountId)) {
    const note = await frozenCashNote(ctx, cashAccountId);
    for (const ending of own) ending.reason = joinTexts([present(ending.reason, "a failure's reason"), ...note]);
  }
  await finishOrders(ctx, endings);
  return { processed: due.length, failed: failures.length };
}

/**
 * Tries ticked orders in the order of ticking. One that is short stays queued, until final settlement at the latest.
 */
async function tryTicked(ctx: DepositoryContext, which?: SQL): Promise<StepCounts> {
  const queued = await openOrders(ctx.tx, eq(etfOrders.status, "queued"), lte(etfOrders.tickedAt, ctx.now), which);
  queued.sort((left, right) => (left.tickNo ?? 0) - (right.tickNo ?? 0));
  const endings = await settleSharesAgainstCash(ctx, queued);
  const settled = endings.filter(({ status }) => status === "settled");
  await finishOrders(ctx, settled);
  return { processed: queued.length, failed: queued.length - settled.length };
}

/**
 * Queues a ticked order and tries it at once. No tenant may write an order or the ledger. Returns whether it settled.
 */
async function queueAndTry(ctx: DepositoryContext, orderId: number): Promise<boolean> {
  const { tx, now } = ctx;
  // Ticks are numbered from the orders' own sequence, which only rises, so that retries keep the order of ticking.
  const nextNumber = await reserveIds(tx, etfOrders, 1);
  await etfOrderLifecycle.move(tx, [{ id: orderId, status: "queued", tickedAt: now, tickNo: nextNumber() }]);
  const { failed } = await tryTicked(ctx, eq(etfOrders.id, orderId));
  return failed === 0;
}

/**
 * §4.4.3.2.3 and §4.4.5.3: to tick (勾单) an RTGS creation is to have it settled now. Only the participant that pays
 * may.
 */
export async function tickOrder(ctx: ActorContext, { orderNo }: { orderNo: string }): Promise<Reply> {
  const { tx, actor } = ctx;
  const [order] = await tx
    .select()
    .from(etfOrders)
    .where(and(eq(etfOrders.orderNo, orderNo), eq(etfOrders.participantOrgId, actor.orgId)));
  if (!order) throw orderNotFound(orderNo);
  requireOpen(ctx, tickWindow);
  if (order.mode.shares !== "rtgs" || order.status !== "accepted" || order.tradeDate !== ctx.today) {
    throw new Refusal(
      "WRONG_STATUS",
      t("只有当日尚未勾单的 RTGS 申购可以勾单。", "Only an RTGS creation of today that is not yet ticked can be."),
      { article: tickWindow.article },
    );
  }
  await showOrder(ctx, order);
  // A checker approves the effect: the order and its cash. Whether the cash moves now or on a retry depends on the
  // reserve's balance, which may change before the approval, so the booking is kept out of the effect.
  const unrecorded = { ...ctx, effect: ctx.effect.part() };
  const isSettled = await unsafeAsDepository(unrecorded, (depository) => queueAndTry(depository, order.id));
  ctx.effect.aside(
    t("按当前余额", "At the present balance"),
    isSettled
      ? t("立即交收", "It settles at once")
      : t("备付金不足，暂存待重试", "The reserve is short, so it is queued"),
  );
  if (isSettled) return { message: t(`${orderNo} 已交收。`, `${orderNo} has settled.`) };
  const note = await unsafeAsDepository(ctx, (depository) => frozenCashNote(depository, order.cashAccountId));
  const cause = joinTexts([t("备付金不足", "The reserve is short"), ...note]);
  return {
    warning: true,
    message: t(
      `${cause.zh}，${orderNo} 已暂存，将定时重试。`,
      `${cause.en}, so ${orderNo} is queued and will be retried.`,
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
