import { and, eq, isNull } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { invariant, present } from "@/lib/refusal";
import { counted, t } from "@/lib/text";
import { CASH, ESCROW_ACCOUNT, payCash } from "@/server/engine/instruction";
import { sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { hasStatus, NOTHING_REGISTERED, type Order } from "@/server/rulebooks/lof/dealing/orders";
import { withBook } from "@/server/settlement/ledger";

export const isUnpaidInShenzhen = and(hasStatus("subscribed"), eq(lofOrders.byShares, true), isNull(lofOrders.paidOn));

export const UNPAID = t("认购资金不到位", "Its participant did not pay");

const payable = ({ cashAmount }: Order): Units => toUnits(present(cashAmount, "a subscription's price"));

async function collect(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today, now } = ctx;
  const orders = await tx.select().from(lofOrders).where(isUnpaidInShenzhen).orderBy(lofOrders.id);
  if (orders.length === 0) return { processed: 0, failed: 0 };
  const keys = [ESCROW_ACCOUNT, ...orders.map((order) => order.cashAccountId)].map((accountId) => ({
    accountId,
    assetId: CASH,
  }));
  const voided = await withBook(ctx, keys, (book) =>
    [...groupBy(orders, (order) => order.cashAccountId)].flatMap(([accountId, own]) => {
      const { balance } = book.position({ accountId, assetId: CASH });
      let amount = sumUnits(own.map(payable));
      let covered = own.length;
      for (; covered > 0 && amount > balance; covered -= 1)
        amount -= payable(present(own[covered - 1], "the latest order"));
      const legs = payCash({ from: accountId, to: ESCROW_ACCOUNT, amount });
      if (amount > 0n)
        invariant(
          book.post({ kind: "lof.subscription", reference: today, legs }).settled,
          "covered subscriptions are paid",
        );
      return own.slice(covered);
    }),
  );
  const failure = { ...NOTHING_REGISTERED, status: "failed", reason: UNPAID, registeredAt: now } as const;
  await updateRows(
    tx,
    lofOrders,
    ["id"],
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

/** §4.3.1(4): unguaranteed. A short participant's orders are voided one by one from the latest, until the rest are covered. */
export const collectionStep: Step = {
  key: "lof.collect",
  label: t("深市场内认购资金交收", "Collect Shenzhen subscriptions"),
  at: SETTLEMENT_TIME,
  phase: "gross_settlement",
  roles: ["broker"],
  run: collect,
};
