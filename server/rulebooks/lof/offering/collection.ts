import { and, eq, isNull } from "drizzle-orm";
import { lofOrders } from "@/db/schema/lof";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { counted, t } from "@/lib/text";
import { type Book, spendableCash } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { CASH, ESCROW_ACCOUNT, payCash } from "@/server/engine/instruction";
import { sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { orderLifecycle } from "@/server/rulebooks/lof/dealing/order-lifecycle";
import { hasStatus, NOTHING_REGISTERED, type Order } from "@/server/rulebooks/lof/dealing/orders";
import { postSurely, withBook } from "@/server/settlement/ledger";

const isUnpaidInShenzhen = and(hasStatus("subscribed"), eq(lofOrders.byShares, true), isNull(lofOrders.paidOn));

export const UNPAID = t("认购资金不到位", "Its participant did not pay");

const payable = ({ cashAmount }: Order): Units => toUnits(present(cashAmount, "a subscription's price"));

/** Pays into escrow for as many of one reserve's orders as it covers, from the earliest. Returns the rest. */
function payCovered(book: Book, accountId: number, orders: Order[], today: IsoDate): Order[] {
  const spendable = spendableCash(book.position({ accountId, assetId: CASH }));
  let amount = sumUnits(orders.map(payable));
  let covered = orders.length;
  while (covered > 0 && amount > spendable) {
    covered -= 1;
    amount -= payable(present(orders[covered], "the latest order"));
  }
  if (amount > 0n) {
    const legs = payCash({ from: accountId, to: ESCROW_ACCOUNT, amount });
    postSurely(book, { kind: "lof.subscription", reference: today, legs });
  }
  return orders.slice(covered);
}

async function collect(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today, now } = ctx;
  const orders = await tx.select().from(lofOrders).where(isUnpaidInShenzhen).orderBy(lofOrders.id);
  if (orders.length === 0) return { processed: 0, failed: 0 };
  const keys = [ESCROW_ACCOUNT, ...orders.map((order) => order.cashAccountId)].map((accountId) => ({
    accountId,
    assetId: CASH,
  }));
  const voided: Order[] = [];
  await withBook(ctx, keys, (book) => {
    for (const [accountId, own] of groupBy(orders, (order) => order.cashAccountId)) {
      const uncovered = payCovered(book, accountId, own, today);
      for (const order of uncovered) voided.push(order);
    }
  });
  const failure = { ...NOTHING_REGISTERED, status: "failed", reason: UNPAID, registeredAt: now } as const;
  await orderLifecycle.move(
    tx,
    voided.map(({ id }) => ({ id, ...failure })),
  );
  await tx.update(lofOrders).set({ paidOn: today }).where(isUnpaidInShenzhen);
  await notify(
    ctx,
    [...groupBy(voided, (order) => order.participantOrgId)].map(([orgId, own]) => ({
      orgId,
      message: t(
        `综合结算备付金不足，最晚的 ${own.length} 笔认购已作无效处理。`,
        `The Shenzhen reserve was short, which voids the latest ${counted(own.length, "subscription")}.`,
      ),
      page: linkTo("cash"),
    })),
  );
  return { processed: orders.length, failed: voided.length };
}

/**
 * §4.3.1(4): the depository does not guarantee this cash. A short participant's orders are voided one by one from the
 * latest, until the rest are covered.
 */
export const collectionStep: Step = {
  key: "lof.collect",
  label: t("深市场内认购资金交收", "Collect Shenzhen subscriptions"),
  at: SETTLEMENT_TIME,
  phase: "gross_settlement",
  roles: ["broker"],
  run: collect,
};
