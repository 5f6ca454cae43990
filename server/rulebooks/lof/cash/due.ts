import { and, eq, isNull, sql } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { funds, lofCashItems, lofOrders } from "@/db/schema/lof";
import type { CashDue } from "@/server/clearing/cash-due";
import { type IsoDate, laterOf } from "@/server/engine/dates";
import type { ActorContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { hasStatus, isUnpaid } from "@/server/rulebooks/lof/dealing/orders";
import { paysTheFund } from "./clearing";

type DayTotal = { accountId: number; day: IsoDate; pay: string };

/** A participant also pays for the orders of the brokers that it settles for. It may know their totals, but not read them. */
function unpaidShenzhenSubscriptions({ tx, actor }: PrivilegedActorContext): Promise<DayTotal[]> {
  return tx
    .select({
      accountId: lofOrders.cashAccountId,
      day: lofOrders.applicationDate,
      pay: sql<string>`sum(${lofOrders.cashAmount})`,
    })
    .from(lofOrders)
    .where(
      and(
        eq(lofOrders.kind, "subscription"),
        eq(lofOrders.byShares, true),
        hasStatus("priced", "confirmed", "subscribed"),
        isNull(lofOrders.paidOn),
        eq(lofOrders.participantOrgId, actor.orgId),
      ),
    )
    .groupBy(lofOrders.cashAccountId, lofOrders.applicationDate);
}

/** §4.3.1(2): Shenzhen's on-exchange subscriptions have no cash item, so what they will cost is read from the orders. */
async function shenzhenSubscriptionsDue(ctx: ActorContext): Promise<CashDue[]> {
  const { calendar, today } = ctx;
  const rows = await unsafeAsDepository(ctx, unpaidShenzhenSubscriptions);
  return rows.map(({ accountId, day, pay }) => ({
    accountId,
    date: laterOf(calendar.next(day), calendar.onOrAfter(today)),
    pay,
    receive: "0",
    netted: false,
  }));
}

type Side = "participant" | "fund";

/** Which columns name the firm and its account, for each side of a cash item. */
const SIDES = {
  participant: { orgId: lofCashItems.participantOrgId, accountId: lofCashItems.cashAccountId },
  fund: { orgId: lofCashItems.managerOrgId, accountId: funds.cashAccountId },
};

/** The unpaid cash items in which the actor's firm is on that side. */
async function itemsDue({ tx, actor }: ActorContext, side: Side): Promise<CashDue[]> {
  const columns = SIDES[side];
  const totals = await tx
    .select({
      accountId: columns.accountId,
      date: lofCashItems.settlementDate,
      type: lofCashItems.type,
      mode: lofCashItems.cashMode,
      amount: sql<string>`sum(${lofCashItems.amount})`,
    })
    .from(lofCashItems)
    .innerJoin(funds, eq(funds.id, lofCashItems.fundId))
    .where(and(isUnpaid, eq(columns.orgId, actor.orgId)))
    .groupBy(columns.accountId, lofCashItems.settlementDate, lofCashItems.type, lofCashItems.cashMode);
  return totals.map(({ accountId, date, type, mode, amount }) => {
    const payer: Side = paysTheFund(type) ? "participant" : "fund";
    const netted = mode === "net";
    if (side === payer) return { accountId, date, pay: amount, receive: "0", netted };
    return { accountId, date, pay: "0", receive: amount, netted };
  });
}

export async function cashDue(ctx: ActorContext): Promise<CashDue[]> {
  const asParticipant = await itemsDue(ctx, "participant");
  const asManager = await itemsDue(ctx, "fund");
  const subscriptions = await shenzhenSubscriptionsDue(ctx);
  return [...asParticipant, ...asManager, ...subscriptions];
}
