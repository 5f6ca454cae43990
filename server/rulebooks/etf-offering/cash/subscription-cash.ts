import { and, eq, gt, lte, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { CashDue } from "@/server/clearing/cash-due";
import { spendableCash } from "@/server/engine/book";
import { CASH, ESCROW_ACCOUNT, payCash } from "@/server/engine/instruction";
import { toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { subscriptionLifecycle } from "@/server/rulebooks/etf-offering/lifecycles";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";
import { cashCommitment, releaseCommitments, storeCommitments } from "@/server/settlement/commitments/record";
import { postSurely, withBook } from "@/server/settlement/ledger";

/**
 * The earliest orders that a balance pays for in full. The first that it cannot pay is void, and so are all later ones:
 * with a balance of 100 and orders of 60, 50 and 10, only the first is covered.
 */
export function coveredOrders<T extends { amount: string }>(orders: T[], balance: Units): T[] {
  const covered: T[] = [];
  let left = balance;
  for (const order of orders) {
    left -= toUnits(order.amount);
    if (left < 0n) break;
    covered.push(order);
  }
  return covered;
}

type Subscription = typeof etfSubscriptions.$inferSelect;

/** Moves into escrow what each reserve can pay, as one sum, and returns the orders that are thereby paid. */
function payIntoEscrow(ctx: DepositoryContext, due: Subscription[]): Promise<Set<Subscription>> {
  const byReserve = groupBy(due, ({ cashAccountId }) => cashAccountId);
  const positions = [...byReserve.keys(), ESCROW_ACCOUNT].map((accountId) => ({ accountId, assetId: CASH }));
  return withBook(ctx, positions, (book) => {
    const paid = new Set<Subscription>();
    for (const [reserveId, orders] of byReserve) {
      const reserve = book.position({ accountId: reserveId, assetId: CASH });
      const covered = coveredOrders(orders, spendableCash(reserve));
      const amount = totalOf(covered, "amount");
      if (amount > 0n) {
        // The amount is at most the balance that was just read.
        postSurely(book, {
          kind: "etf.subscription",
          reference: orders[0].date,
          legs: payCash({ from: reserveId, to: ESCROW_ACCOUNT, amount }),
        });
      }
      for (const order of covered) paid.add(order);
    }
    return paid;
  });
}

async function collectCash(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today } = ctx;
  const due = await tx
    .select()
    .from(etfSubscriptions)
    .where(and(eq(etfSubscriptions.status, "locked"), lte(etfSubscriptions.dueOn, today)))
    .orderBy(etfSubscriptions.id);
  if (due.length === 0) return { processed: 0, failed: 0 };
  await releaseCommitments(
    tx,
    due.map(({ orderNo }) => orderNo),
  );
  const paid = await payIntoEscrow(ctx, due);
  await subscriptionLifecycle.move(
    tx,
    due.map((order) =>
      paid.has(order)
        ? { id: order.id, status: "paid" as const, validShares: order.shares, validAmount: order.amount }
        : { id: order.id, status: "void" as const, validShares: "0", validAmount: "0" },
    ),
  );
  const voided = due.filter((order) => !paid.has(order));
  const voidedByParticipant = groupBy(voided, ({ participantOrgId }) => participantOrgId);
  await notify(
    ctx,
    [...voidedByParticipant].map(([orgId, own]) => ({
      orgId,
      page: linkTo("etf-offerings", { tab: "subscriptions", filters: { status: "void" } }),
      message: t(
        `备付金不足，${own.length} 笔 ETF 认购无效。`,
        `The reserve was short. Void: ${counted(own.length, "ETF subscription")}.`,
      ),
    })),
  );
  return { processed: due.length, failed: due.length - paid.size };
}

/** No cash moves. Each order's amount is committed, so that nothing else can spend it before it is collected. */
async function freezeCash({ tx }: DepositoryContext): Promise<StepCounts> {
  const isNew = eq(etfSubscriptions.status, "accepted");
  const locked = await tx.select().from(etfSubscriptions).where(isNew);
  if (locked.length === 0) return { processed: 0, failed: 0 };
  await subscriptionLifecycle.moveAll(tx, isNew, { status: "locked" });
  await storeCommitments(
    tx,
    locked.map(({ orderNo, cashAccountId, amount }) => ({
      reference: orderNo,
      commitments: [cashCommitment(cashAccountId, toUnits(amount))],
    })),
  );
  return { processed: locked.length, failed: 0 };
}

export const subscriptionSteps: Step[] = [
  {
    key: "etf.subscription_cash",
    label: t("ETF 网上认购资金交收", "Collect ETF subscription cash"),
    at: SETTLEMENT_TIME,
    phase: "gross_settlement",
    roles: ["broker"],
    run: collectCash,
  },
  {
    key: "etf.subscription_freeze",
    label: t("冻结 ETF 认购资金", "Freeze ETF subscription cash"),
    at: DAY_END,
    phase: "order_clearing",
    roles: [],
    run: freezeCash,
  },
];

const unpaid = anyOf(etfSubscriptions.status, ["accepted", "locked"]);

/** For an offering that has failed: the cash that is frozen for it will never be collected. */
export async function unfreezeCash({ tx }: DepositoryContext, etfId: number): Promise<void> {
  const frozen = await tx
    .select({ orderNo: etfSubscriptions.orderNo })
    .from(etfSubscriptions)
    .where(and(eq(etfSubscriptions.etfId, etfId), eq(etfSubscriptions.status, "locked")));
  await releaseCommitments(
    tx,
    frozen.map(({ orderNo }) => orderNo),
  );
}

export async function subscriptionCashDue({ tx, actor }: ActorContext): Promise<CashDue[]> {
  const dues = await tx
    .select({
      accountId: etfSubscriptions.cashAccountId,
      date: etfSubscriptions.dueOn,
      pay: sql<string>`sum(${etfSubscriptions.amount})`,
    })
    .from(etfSubscriptions)
    .where(and(unpaid, eq(etfSubscriptions.participantOrgId, actor.orgId)))
    .groupBy(etfSubscriptions.cashAccountId, etfSubscriptions.dueOn);
  return dues.map((due) => ({ ...due, receive: "0", netted: false }));
}

export async function redateSubscriptions({ tx, today, calendar }: DepositoryContext): Promise<void> {
  await tx
    .update(etfSubscriptions)
    .set({ dueOn: calendar.next(today) })
    .where(and(unpaid, gt(etfSubscriptions.dueOn, today)));
}
