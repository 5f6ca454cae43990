import { and, eq, exists, gt } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { anyOf, updateRows } from "@/db/bulk";
import { funds, lofCashItems, lofOrders } from "@/db/schema/lof";
import { distinct } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { cashItemTypes } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { settleNetCash } from "@/server/clearing/net-cash";
import { laterOf } from "@/server/engine/dates";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import { DAY_END, SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { participantRoles } from "@/server/register/accounts/settlement-accounts";
import { hasStatus, isUnpaid } from "@/server/rulebooks/lof/dealing/orders";
import { cashDate } from "@/server/rulebooks/lof/dealing/rules";
import { GROSS_NOTICE_TIME } from "@/server/rulebooks/lof/hours";
import { idOf } from "@/server/settlement/instructions";
import { type GrossResult, reschedule, schedule, settleGross } from "@/server/settlement/queue";
import { type CashBatch, type CashItem, cashBatches, overdueKey, scheduledCash } from "./clearing";
import { unfreezeDue } from "./frozen";
import { cashItemLifecycle } from "./lifecycle";
import { sendNotices } from "./notices";

async function markSettled({ tx, now, today }: DepositoryContext, instructionIds: number[]): Promise<CashItem[]> {
  const isSettled = anyOf(lofCashItems.instructionId, instructionIds);
  await cashItemLifecycle.moveAll(tx, isSettled, { status: "settled", settledAt: now });
  const items = await tx.select().from(lofCashItems).where(isSettled);
  // A subscription earns interest from the day that its cash settles.
  for (const { id, fundId, applicationDate } of items.filter(({ type }) => type === "subscription")) {
    await tx
      .update(lofOrders)
      .set({ paidOn: today })
      .where(
        and(eq(lofOrders.fundId, fundId), eq(lofOrders.applicationDate, applicationDate), eq(lofOrders.cashItemId, id)),
      );
  }
  return items;
}

/** A gross item that fails does not undo its orders, so the debt stands. It is queued again for the next trading day. */
async function carryOver(ctx: DepositoryContext, failed: GrossResult[]): Promise<void> {
  const { tx } = ctx;
  if (failed.length === 0) return;
  const rows = await tx
    .select({ item: lofCashItems, fund: funds })
    .from(lofCashItems)
    .innerJoin(funds, eq(funds.id, lofCashItems.fundId))
    .where(
      anyOf(
        lofCashItems.instructionId,
        failed.map(({ instruction }) => instruction.id),
      ),
    )
    .orderBy(lofCashItems.id);
  const settlementDate = ctx.calendar.next(ctx.today);
  const retries = rows.map(({ item, fund }) => ({
    item,
    fund,
    scheduled: scheduledCash({ ...item, settlementDate }, fund),
  }));
  await schedule(
    tx,
    retries.map(({ scheduled }) => scheduled),
  );
  await cashItemLifecycle.move(
    tx,
    retries.map(({ item, scheduled }) => ({
      id: item.id,
      status: "overdue" as const,
      settlementDate,
      instructionId: idOf(scheduled.instruction),
    })),
  );

  for (const { item, fund } of retries) {
    const amount = withSeparators(item.amount);
    const what = cashItemTypes[item.type];
    const message = t(
      `基金 ${fund.code} ${item.applicationDate} 的${what.zh}款项 ${amount} 元未能交收，将于 ${settlementDate} 重试。`,
      `${amount} for ${fund.code} (${what.en.toLowerCase()}, ${item.applicationDate}) did not settle. It is tried again on ${settlementDate}.`,
    );
    await raiseException(ctx, { key: overdueKey(item), code: "FUND_CASH_OVERDUE", message });
    await notify(
      ctx,
      distinct([item.participantOrgId, item.managerOrgId]).map((orgId) => ({
        orgId,
        message,
        page: linkTo("fund-cash", { filters: { status: "overdue" } }),
      })),
    );
  }
}

const settleBatch = (ctx: DepositoryContext, batch: CashBatch, withheld?: Set<number>): Promise<StepCounts> =>
  settleGross(ctx, {
    batch,
    withheld,
    async record(results) {
      const settled = results.filter(({ outcome }) => outcome.settled);
      const failed = results.filter(({ outcome }) => !outcome.settled);
      const settledIds = settled.map(({ instruction }) => instruction.id);
      const paid = await markSettled(ctx, settledIds);
      await resolveExceptions(ctx, paid.map(overdueKey), t("已补交收", "Paid on a later day"));
      await carryOver(ctx, failed);
    },
  });

/**
 * An offering can register shares a day before their cash is due. If that cash then fails to come after all, a refund
 * may be owed to a participant that has not paid. Returns the instruction ids of the refunds whose payee still owes for
 * registered shares of the same fund.
 */
async function refundsToWithhold({ tx }: DepositoryContext): Promise<Set<number>> {
  const debt = alias(lofCashItems, "debt");
  const registeredOrders = tx
    .select({ id: lofOrders.id })
    .from(lofOrders)
    .where(
      and(
        eq(lofOrders.fundId, debt.fundId),
        eq(lofOrders.kind, "subscription"),
        eq(lofOrders.cashItemId, debt.id),
        hasStatus("registered"),
      ),
    );
  const overdueSubscription = tx
    .select({ id: debt.id })
    .from(debt)
    .where(
      and(
        eq(debt.type, "subscription"),
        eq(debt.status, "overdue"),
        eq(debt.fundId, lofCashItems.fundId),
        eq(debt.cashAccountId, lofCashItems.cashAccountId),
        exists(registeredOrders),
      ),
    );
  const refunds = await tx
    .select({ instructionId: lofCashItems.instructionId })
    .from(lofCashItems)
    .where(and(eq(lofCashItems.type, "refund"), isUnpaid, exists(overdueSubscription)));
  return new Set(refunds.map(({ instructionId }) => instructionId));
}

async function settleGrossCash(ctx: DepositoryContext): Promise<StepCounts> {
  await unfreezeDue(ctx);
  const gross = await settleBatch(ctx, cashBatches.gross);
  const withheld = await refundsToWithhold(ctx);
  const payouts = await settleBatch(ctx, cashBatches.payouts, withheld);
  return { processed: gross.processed + payouts.processed, failed: gross.failed + payouts.failed };
}

/** After the calendar has changed, works out again the settlement date of each unpaid item that is due after today. */
export async function redateCash({ tx, calendar, today }: DepositoryContext): Promise<void> {
  const pending = await tx
    .select()
    .from(lofCashItems)
    .where(and(isUnpaid, gt(lofCashItems.settlementDate, today)));
  const moved = pending.map((item) => ({
    ...item,
    settlementDate: laterOf(cashDate(calendar, item), calendar.next(today)),
  }));
  await reschedule(
    tx,
    moved.map(({ instructionId, settlementDate }) => ({ instructionId, settleOn: settlementDate })),
  );
  await updateRows(
    tx,
    lofCashItems,
    ["id"],
    moved.map(({ id, settlementDate }) => ({ id, settlementDate })),
  );
}

export const cashSteps: Step[] = [
  {
    key: "lof.gross_notices",
    label: t("发送当日全额交收通知", "Send today's gross cash notices"),
    at: GROSS_NOTICE_TIME,
    phase: "notices",
    roles: participantRoles,
    run: (ctx) => sendNotices(ctx, "gross", ctx.today),
  },
  {
    key: "lof.net_cash",
    label: t("申购赎回资金净额交收", "Settle net fund cash"),
    at: SETTLEMENT_TIME,
    phase: "netting",
    roles: participantRoles,
    run: (ctx) => settleNetCash(ctx, cashBatches.net, (ids) => markSettled(ctx, ids)),
  },
  {
    key: "lof.gross_cash",
    label: t("基金资金全额交收", "Settle gross fund cash"),
    at: SETTLEMENT_TIME,
    phase: "gross_settlement",
    roles: participantRoles,
    run: settleGrossCash,
  },
  {
    key: "lof.net_notices",
    label: t("发送次日净额交收通知", "Send the next day's net cash notices"),
    at: DAY_END,
    phase: "notices",
    roles: participantRoles,
    run: (ctx) => sendNotices(ctx, "net", ctx.calendar.next(ctx.today)),
  },
];
