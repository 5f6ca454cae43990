import { and, eq, inArray, isNotNull, isNull, lte, type SQL, sql } from "drizzle-orm";
import { anyOf, updateRows } from "@/db/bulk";
import { funds, lofCashItems, lofOrders } from "@/db/schema/lof";
import { linkTo } from "@/lib/links";
import type { EntryKind } from "@/lib/rulebooks";
import type { SubscriptionWorking } from "@/lib/rulebooks/lof/types";
import { t } from "@/lib/text";
import type { IsoDate, Moment } from "@/server/engine/dates";
import {
  BANK_ACCOUNT,
  deliver,
  ESCROW_ACCOUNT,
  type Instruction,
  ISSUE_ACCOUNT,
  payCash,
} from "@/server/engine/instruction";
import { fromUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { isolated, raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import { ownReserve } from "@/server/register/accounts/settlement-accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { CashClearing, overdueKey } from "@/server/rulebooks/lof/cash/clearing";
import { orderChunks } from "@/server/rulebooks/lof/dealing/batches";
import { hasStatus, isUnpaid, NOTHING_REGISTERED, type Order } from "@/server/rulebooks/lof/dealing/orders";
import { type Fund, loadFunds } from "@/server/rulebooks/lof/funds/funds";
import { sellerRoles } from "@/server/rulebooks/lof/hours";
import { postAll } from "@/server/settlement/ledger";
import { abandon } from "@/server/settlement/queue";
import { UNPAID } from "./collection";
import { creditInterest, fundsEarningInterest, shenzhenProceedsAccount } from "./interest";
import { standing, workAtRegistration } from "./subscriptions";

const OFFERING_FAILED = t("募集失败", "The offering failed");

const subscriptionsOf = (fund: Fund): SQL | undefined =>
  and(eq(lofOrders.fundId, fund.id), eq(lofOrders.kind, "subscription"));

/**
 * Fails the subscriptions whose cash is overdue, and stops asking for that cash. If the offering failed, it does so for
 * all unpaid cash, even what is not yet due.
 */
async function failUnpaid(ctx: DepositoryContext, fund: Fund): Promise<void> {
  const { tx, now } = ctx;
  const failed = fund.outcome === "failed";
  const overdue = and(
    eq(lofCashItems.fundId, fund.id),
    eq(lofCashItems.type, "subscription"),
    failed ? isUnpaid : eq(lofCashItems.status, "overdue"),
  );
  const items = await tx.update(lofCashItems).set({ status: "cancelled" }).where(overdue).returning();
  await abandon(
    ctx,
    items.map((item) => item.instructionId),
  );
  await resolveExceptions(ctx, items.map(overdueKey), t("相应认购已作失败处理", "Its subscriptions failed"));
  await tx
    .update(lofOrders)
    .set({ ...NOTHING_REGISTERED, status: "failed", reason: failed ? OFFERING_FAILED : UNPAID, registeredAt: now })
    .where(
      and(
        subscriptionsOf(fund),
        anyOf(
          lofOrders.cashItemId,
          items.map((item) => item.id),
        ),
      ),
    );
}

/**
 * Sums what is paid out for Shenzhen's orders by shares, whose cash has waited in escrow. Refunds go back to the
 * participants, with the bank's interest on a wholly failed order, and the rest goes to the fund.
 */
class EscrowPayments {
  private readonly amounts = new Map<string, { from: number; to: number; kind: EntryKind; amount: Units }>();

  constructor(private readonly proceedsAccount: number) {}

  add({ cashAccountId }: Order, { paid, refund, interest }: SubscriptionWorking): void {
    const earned = interest?.refunded ? toUnits(interest.amount) : 0n;
    const principal = toUnits(refund) - earned;
    this.pay(ESCROW_ACCOUNT, cashAccountId, "lof.refund", principal);
    this.pay(BANK_ACCOUNT, cashAccountId, "lof.interest", earned);
    this.pay(ESCROW_ACCOUNT, this.proceedsAccount, "lof.subscription", toUnits(paid) - principal);
  }

  instructions(reference: string): Instruction[] {
    return [...this.amounts.values()].map(({ kind, ...payment }) => ({ kind, reference, legs: payCash(payment) }));
  }

  private pay(from: number, to: number, kind: EntryKind, amount: Units): void {
    const key = `${kind}:${to}`;
    if (amount > 0n) this.amounts.set(key, { from, to, kind, amount: amount + (this.amounts.get(key)?.amount ?? 0n) });
  }
}

function issueOf(fund: Fund, order: Order, quantity: Units, today: IsoDate): Instruction {
  const lot = { origin: "allotment", registeredOn: today } as const;
  return {
    kind: "lof.subscription",
    reference: order.orderNo,
    legs: deliver({ from: ISSUE_ACCOUNT, to: order.accountId, assetId: fund.id, quantity, lot }),
  };
}

function registeredOrder(fund: Fund, order: Order, working: SubscriptionWorking, now: Moment): Partial<Order> {
  return {
    id: order.id,
    working,
    shares: working.shares,
    fee: working.fee,
    refund: working.refund,
    allotted: working.valid,
    registeredAt: now,
    cashAmount: fromUnits(toUnits(working.paid) - toUnits(working.refund)),
    status: toUnits(working.shares) > 0n ? "registered" : "failed",
    reason: fund.outcome === "failed" ? OFFERING_FAILED : order.reason,
  };
}

async function registerOffering(ctx: DepositoryContext, fund: Fund): Promise<void> {
  const { tx, now, today } = ctx;
  await failUnpaid(ctx, fund);
  const valid = hasStatus("subscribed");
  const cash = await CashClearing.open(ctx, fund, valid);
  const escrow = new EscrowPayments(await shenzhenProceedsAccount(ctx, fund));
  const sellers = new Set<number>();
  let fees = 0n;
  for await (const orders of orderChunks(tx, fund, valid)) {
    const issues: Instruction[] = [];
    const changes: Partial<Order>[] = [];
    for (const order of orders) {
      const working = workAtRegistration(fund, order, today, fund.outcome === "failed" ? 0n : standing(order));
      const quantity = toUnits(working.shares);
      const refund = toUnits(working.refund);
      if (quantity > 0n) issues.push(issueOf(fund, order, quantity, today));
      if (order.byShares) {
        escrow.add(order, working);
      } else {
        fees += toUnits(working.fee);
        if (refund > 0n) cash.add(order, "refund", refund);
      }
      sellers.add(order.orgId);
      changes.push(registeredOrder(fund, order, working, now));
    }
    await postAll(ctx, issues);
    await updateRows(tx, lofOrders, ["id"], changes);
  }
  if (fees > 0n) {
    const directory = await loadDirectory(tx);
    const reserve = await ownReserve(ctx, directory.byId(fund.managerOrgId));
    cash.add(
      { applicationDate: today, participantOrgId: fund.managerOrgId, cashAccountId: reserve.id },
      "subscription_fee",
      fees,
    );
  }
  await cash.close();
  await postAll(ctx, escrow.instructions(fund.code));
  await tx.update(funds).set({ offeringClosedAt: now }).where(eq(funds.id, fund.id));
  await creditInterest(ctx, { ...fund, offeringClosedAt: now });
  await announceRegistration(ctx, fund, sellers);
}

async function announceRegistration(ctx: DayContext, fund: Fund, sellers: Set<number>): Promise<void> {
  const name = fundLabel(fund);
  const message =
    fund.outcome === "failed"
      ? t(
          `${name.zh}募集失败，认购资金连同利息退还。`,
          `The offering of ${name.en} failed. Subscriptions go back with their interest.`,
        )
      : t(`${name.zh}的认购份额已登记。`, `The subscriptions to ${name.en} are registered.`);
  await notify(ctx, [
    ...[...sellers].map((orgId) => ({ orgId, message, page: linkTo("orders", { tab: "confirmations" }) })),
    { orgId: fund.managerOrgId, message, page: linkTo("offerings", { tab: "statement" }) },
  ]);
}

/** Nothing is confirmed silently: while a first confirmation is missing, registration moves to the next day. */
async function closeIfReady(ctx: DepositoryContext, fund: Fund): Promise<void> {
  const { tx, now } = ctx;
  const key = `lof.offering_waits:${fund.code}`;
  const unanswered = and(subscriptionsOf(fund), hasStatus("accepted", "priced", "confirmed"));
  if (fund.outcome === "failed")
    await tx
      .update(lofOrders)
      .set({ ...NOTHING_REGISTERED, status: "failed", reason: OFFERING_FAILED, registeredAt: now })
      .where(unanswered);
  if ((await tx.$count(lofOrders, unanswered)) === 0) {
    await registerOffering(ctx, fund);
    return resolveExceptions(ctx, [key], t("已登记", "Registered"));
  }
  await tx
    .update(funds)
    .set({ registrationDay: ctx.calendar.next(ctx.today) })
    .where(eq(funds.id, fund.id));
  const name = fundLabel(fund);
  const message = t(
    `${name.zh}尚有认购未完成一次确认，份额登记顺延。`,
    `${name.en} still has subscriptions without a first confirmation, so its registration waits.`,
  );
  if (await raiseException(ctx, { key, code: "CONFIRMATION_MISSING", message }))
    await notify(ctx, [{ orgId: fund.managerOrgId, message, page: linkTo("orders") }]);
}

/** §4.3.1(6): tells each broker that the results are out for its Shenzhen subscriptions validated on the last trading day. */
async function sendShenzhenResults(ctx: DepositoryContext): Promise<void> {
  const { orgId, applicationDate, validatedAt, byShares, kind } = lofOrders;
  const yesterday = ctx.calendar.addTradingDays(ctx.today, -1);
  const onOffer = ctx.tx
    .select({ id: funds.id })
    .from(funds)
    .where(and(eq(funds.market, "SZ"), isNotNull(funds.offering), isNull(funds.offeringClosedAt)));
  const days = await ctx.tx
    .selectDistinct({ orgId, applicationDate })
    .from(lofOrders)
    .where(
      and(
        inArray(lofOrders.fundId, onOffer),
        eq(kind, "subscription"),
        eq(byShares, true),
        sql`${validatedAt}::date = ${yesterday}`,
      ),
    );
  await notify(
    ctx,
    days.map(({ orgId: seller, applicationDate: day }) => ({
      orgId: seller,
      message: t(`${day} 的深市场内认购结果已出。`, `The results of the Shenzhen subscriptions of ${day} are out.`),
      page: linkTo("orders", { filters: { type: "subscription" }, from: day, to: day }),
    })),
  );
}

export const offeringStep: Step = {
  key: "lof.offerings",
  label: t("认购份额登记与结息", "Register offerings and credit their interest"),
  at: DAY_END,
  phase: "registration",
  roles: ["manager", ...sellerRoles],
  async run(ctx) {
    const inIsolation = (fund: Fund, work: () => Promise<void>): Promise<unknown> =>
      isolated(ctx, { key: `lof.offerings:${fund.code}:${ctx.today}`, subject: fundLabel(fund) }, work);
    await sendShenzhenResults(ctx);
    for (const fund of await fundsEarningInterest(ctx)) await inIsolation(fund, () => creditInterest(ctx, fund));
    const due = await loadFunds(ctx.tx, and(lte(funds.registrationDay, ctx.today), isNull(funds.offeringClosedAt)));
    for (const fund of due) await inIsolation(fund, () => closeIfReady(ctx, fund));
    return { processed: due.length, failed: 0 };
  },
};
