import { and, eq, gt, lte, sql } from "drizzle-orm";
import { anyOf, updateRows } from "@/db/bulk";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { CashDue } from "@/server/clearing/cash-due";
import { CASH, ESCROW_ACCOUNT, payCash } from "@/server/engine/instruction";
import { sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { withBook } from "@/server/settlement/ledger";

/** Whole orders are voided from the latest back, so none is skipped or part-filled. */
export function coveredOrders<T extends { amount: string }>(orders: T[], balance: Units): T[] {
  let left = balance;
  return orders.filter(({ amount }) => {
    left -= toUnits(amount);
    return left >= 0n;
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
  const reserves = groupBy(due, ({ cashAccountId }) => cashAccountId);
  const paid = await withBook(
    ctx,
    [...reserves.keys(), ESCROW_ACCOUNT].map((accountId) => ({ accountId, assetId: CASH })),
    (book) =>
      new Set(
        [...reserves].flatMap(([from, own]) => {
          const covered = coveredOrders(own, book.position({ accountId: from, assetId: CASH }).balance);
          const amount = sumUnits(covered.map((order) => toUnits(order.amount)));
          if (amount > 0n)
            book.post({
              kind: "etf.subscription",
              reference: own[0].date,
              legs: payCash({ from, to: ESCROW_ACCOUNT, amount }),
            });
          return covered;
        }),
      ),
  );
  await updateRows(
    tx,
    etfSubscriptions,
    ["id"],
    due.map((order) =>
      paid.has(order)
        ? { id: order.id, status: "paid" as const, validShares: order.shares, validAmount: order.amount }
        : { id: order.id, status: "void" as const, validShares: "0", validAmount: "0" },
    ),
  );
  await notify(
    ctx,
    [
      ...groupBy(
        due.filter((order) => !paid.has(order)),
        ({ participantOrgId }) => participantOrgId,
      ),
    ].map(([orgId, own]) => ({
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
    run: async ({ tx }) => ({
      processed: (
        await tx.update(etfSubscriptions).set({ status: "locked" }).where(eq(etfSubscriptions.status, "accepted"))
      ).count,
      failed: 0,
    }),
  },
];

const unpaid = anyOf(etfSubscriptions.status, ["accepted", "locked"]);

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
