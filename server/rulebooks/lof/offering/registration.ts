import { and, eq, inArray, isNotNull, isNull, not, or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds, lofOrders } from "@/db/schema/lof";
import { linkTo } from "@/lib/links";
import type { SubscriptionWorking } from "@/lib/rulebooks/lof/types";
import { type Text, t } from "@/lib/text";
import type { IsoDate, Moment } from "@/server/engine/dates";
import {
  BANK_ACCOUNT,
  deliver,
  ESCROW_ACCOUNT,
  type Instruction,
  ISSUE_ACCOUNT,
  payCash,
} from "@/server/engine/instruction";
import { addToTotal, fromUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { isolated, raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import { ownReserve } from "@/server/register/accounts/settlement-accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { CashClearing } from "@/server/rulebooks/lof/cash/clearing";
import { orderChunks } from "@/server/rulebooks/lof/dealing/batches";
import { type OrderMove, orderLifecycle } from "@/server/rulebooks/lof/dealing/order-lifecycle";
import { hasStatus, type Order } from "@/server/rulebooks/lof/dealing/orders";
import { type Fund, loadFunds } from "@/server/rulebooks/lof/funds/funds";
import { sellerRoles } from "@/server/rulebooks/lof/hours";
import { postAll } from "@/server/settlement/ledger";
import { type Offering, offeringOf } from "./offering";
import { settleProceeds } from "./proceeds";
import { subscriptionsOf, validUnder, workAtRegistration } from "./subscriptions";
import { failSubscriptions, OFFERING_FAILED, secureCash } from "./unpaid";

/**
 * Sums the refunds of Shenzhen's orders by shares, for each participant's reserve. The principal has waited in escrow,
 * and the bank adds its interest on a wholly failed order.
 */
class EscrowRefunds {
  private readonly principal = new Map<number, Units>();
  private readonly interest = new Map<number, Units>();

  add({ cashAccountId }: Order, { refund, interest }: SubscriptionWorking): void {
    const earned = interest?.refunded ? toUnits(interest.amount) : 0n;
    const principal = toUnits(refund) - earned;
    if (principal > 0n) addToTotal(this.principal, cashAccountId, principal);
    if (earned > 0n) addToTotal(this.interest, cashAccountId, earned);
  }

  instructions(reference: string): Instruction[] {
    const instructions: Instruction[] = [];
    for (const [to, amount] of this.principal)
      instructions.push({ kind: "lof.refund", reference, legs: payCash({ from: ESCROW_ACCOUNT, to, amount }) });
    for (const [to, amount] of this.interest)
      instructions.push({ kind: "lof.interest", reference, legs: payCash({ from: BANK_ACCOUNT, to, amount }) });
    return instructions;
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

function registeredOrder(fund: Fund, order: Order, working: SubscriptionWorking, now: Moment): OrderMove {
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

function announcementOf(fund: Fund): Text {
  const name = fundLabel(fund);
  if (fund.outcome === "succeeded")
    return t(`${name.zh}的认购份额已登记。`, `The subscriptions to ${name.en} are registered.`);
  return t(
    `${name.zh}募集失败，认购资金连同利息退还。`,
    `The offering of ${name.en} failed. Subscriptions go back with their interest.`,
  );
}

/** Issues the shares of the subscriptions that `which` selects, and clears their refunds and fees. */
async function registerSubscriptions(ctx: DepositoryContext, fund: Offering, which: SQL | undefined): Promise<void> {
  const { tx, now, today } = ctx;
  const cash = await CashClearing.open(ctx, fund, which);
  const refunds = new EscrowRefunds();
  const sellers = new Set<number>();
  let fees = 0n;
  for await (const orders of orderChunks(tx, fund, which)) {
    const issues: Instruction[] = [];
    const moves: OrderMove[] = [];
    for (const order of orders) {
      const working = workAtRegistration(fund, order, today, validUnder(fund, order));
      const quantity = toUnits(working.shares);
      const refund = toUnits(working.refund);
      if (quantity > 0n) issues.push(issueOf(fund, order, quantity, today));
      if (order.byShares) {
        refunds.add(order, working);
      } else {
        fees += toUnits(working.fee);
        if (refund > 0n) cash.add(order, "refund", refund);
      }
      sellers.add(order.orgId);
      moves.push(registeredOrder(fund, order, working, now));
    }
    await postAll(ctx, issues);
    await orderLifecycle.move(tx, moves);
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
  await postAll(ctx, refunds.instructions(fund.code));
  const message = announcementOf(fund);
  await notify(
    ctx,
    [...sellers].map((orgId) => ({ orgId, message, page: linkTo("orders", { tab: "confirmations" }) })),
  );
}

/**
 * Subscriptions that wait for their cash hold up nobody else's shares. They keep the offering open for one more trading
 * day, when this runs again and finds their cash either paid or overdue.
 */
async function registerOffering(ctx: DepositoryContext, fund: Offering): Promise<void> {
  const waiting = await secureCash(ctx, fund);
  const waitingIds = waiting.map(({ id }) => id);
  const isSecured = or(isNull(lofOrders.cashItemId), not(anyOf(lofOrders.cashItemId, waitingIds)));
  await registerSubscriptions(ctx, fund, and(hasStatus("subscribed"), isSecured));
  if (waiting.length > 0) return;
  await ctx.tx.update(funds).set({ offeringClosedAt: ctx.now }).where(eq(funds.id, fund.id));
  await notify(ctx, [
    { orgId: fund.managerOrgId, message: announcementOf(fund), page: linkTo("offerings", { tab: "statement" }) },
  ]);
}

/** Nothing is confirmed silently, so a missing first confirmation holds registration up. A failed offering needs none. */
async function isAllAnswered(ctx: DepositoryContext, fund: Fund): Promise<boolean> {
  const key = `lof.offering_waits:${fund.code}`;
  const isUnanswered = hasStatus("accepted", "priced", "confirmed");
  if (fund.outcome === "failed") await failSubscriptions(ctx, fund, isUnanswered, OFFERING_FAILED);
  if ((await ctx.tx.$count(lofOrders, and(subscriptionsOf(fund), isUnanswered))) === 0) {
    await resolveExceptions(ctx, [key], t("已登记", "Registered"));
    return true;
  }
  const name = fundLabel(fund);
  const message = t(
    `${name.zh}尚有认购未完成一次确认，份额登记顺延。`,
    `${name.en} still has subscriptions without a first confirmation, so its registration waits.`,
  );
  if (await raiseException(ctx, { key, code: "CONFIRMATION_MISSING", message }))
    await notify(ctx, [{ orgId: fund.managerOrgId, message, page: linkTo("orders") }]);
  return false;
}

/** Does what is due today for an offering that its manager has closed. A registration that cannot be made moves on a day. */
async function carryOut(ctx: DepositoryContext, fund: Offering): Promise<void> {
  const { tx, today, calendar } = ctx;
  const areProceedsSettled = await settleProceeds(ctx, fund);
  if (!fund.registrationDay || fund.registrationDay > today) return;
  if ((await isAllAnswered(ctx, fund)) && areProceedsSettled) return registerOffering(ctx, fund);
  await tx
    .update(funds)
    .set({ registrationDay: calendar.next(today) })
    .where(eq(funds.id, fund.id));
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
  label: t("认购资金划付与份额登记", "Pay offerings' cash over, and register them"),
  at: DAY_END,
  phase: "registration",
  roles: ["manager", ...sellerRoles],
  async run(ctx) {
    await sendShenzhenResults(ctx);
    const closing = await loadFunds(ctx.tx, and(isNotNull(funds.outcome), isNull(funds.offeringClosedAt)));
    for (const fund of closing) {
      await isolated(ctx, { key: `lof.offerings:${fund.code}:${ctx.today}`, subject: fundLabel(fund) }, async () =>
        carryOut(ctx, await offeringOf(ctx, fund)),
      );
    }
    return { processed: closing.length, failed: 0 };
  },
};
