import { and, eq } from "drizzle-orm";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { lofOrders } from "@/db/schema/lof";
import { accounts } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { groupBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { inForce } from "@/server/engine/dates";
import { Dec, formatShares, fromUnits, sumUnits, toDec, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import { hasStatus, type Order } from "@/server/rulebooks/lof/dealing/orders";
import { type Fund, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { MARKET_CLOSE } from "@/server/rulebooks/lof/hours";
import { type Offering, offeringOf } from "./offering";
import { isAllotting } from "./period";
import { firstConfirmed, standing, workAtRegistration, workSubscription } from "./subscriptions";

/** `holder` is the same for all orders of one person, whichever account they came through, and means nothing else. */
export type Subscriber = Order & { holder: number };

/** Tells holders apart by their identity numbers, which it does not return. */
async function selectSubscribers(tx: DepositoryTx, fund: Fund): Promise<Subscriber[]> {
  const rows = await tx
    .select({ order: lofOrders, idNumber: accounts.idNumber })
    .from(lofOrders)
    .innerJoin(accounts, eq(accounts.id, lofOrders.accountId))
    .where(
      and(
        eq(lofOrders.fundId, fund.id),
        eq(lofOrders.kind, "subscription"),
        hasStatus("accepted", "priced", "confirmed", "subscribed", "registered"),
      ),
    )
    .orderBy(lofOrders.id);
  const holders = new Map<string, number>();
  const subscribers: Subscriber[] = [];
  for (const { order, idNumber } of rows) {
    const identity = idNumber ?? order.account;
    const holder = holders.get(identity) ?? holders.size;
    holders.set(identity, holder);
    subscribers.push({ ...order, holder });
  }
  return subscribers;
}

/**
 * Every subscription that is registered, or may yet be. A manager can see neither the sellers' accounts nor an order that the
 * day's end has not passed on to it, so they are read as the depository.
 */
function liveSubscriptions(ctx: ActorContext, fund: Fund): Promise<Subscriber[]> {
  return unsafeAsDepository(ctx, (depository) => selectSubscribers(depository.tx, fund));
}

const isAnswered = ({ status }: Order): boolean => status !== "accepted" && status !== "priced";

export async function answeredSubscriptions(ctx: ActorContext, fund: Fund): Promise<Subscriber[]> {
  const orders = await liveSubscriptions(ctx, fund);
  if (orders.every(isAnswered)) return orders;
  throw new Refusal(
    "FIRST_CONFIRMATION_MISSING",
    t(
      "尚有认购未作一次确认，请先确认。",
      "Some subscriptions still await their first confirmation. Answer those first.",
    ),
    { article: lofGuide2024("4.2.1") },
  );
}

/** In yuan: an order by shares counts at the issue price. */
const sizeOf = (fund: Fund, order: Order, quantity: Units): Dec =>
  toDec(quantity).times(order.byShares ? present(fund.offering, "an offering").issuePrice : 1);

export const totalSize = (fund: Fund, orders: Order[], quantityOf: (order: Order) => Units): Dec =>
  orders.reduce((sum, order) => sum.plus(sizeOf(fund, order, quantityOf(order))), new Dec(0));

/** Interest shares count once the registration day, and so the interest, is known. */
export function sharesOf(fund: Offering, order: Order, valid = standing(order)): Units {
  if (order.status === "registered") return toUnits(present(order.shares, "registered shares"));
  if (fund.registrationDay) return toUnits(workAtRegistration(fund, order, fund.registrationDay, valid).shares);
  return toUnits(workSubscription(fund, order, valid).shares);
}

/** The ids of the orders of a holder who, by the first confirmations, has more shares than stand for all the others. */
export async function ordersOfMajority(ctx: ActorContext, fund: Offering): Promise<Set<number>> {
  const orders = (await liveSubscriptions(ctx, fund)).filter(isAnswered);
  const total = sumUnits(orders.map((order) => sharesOf(fund, order)));
  const ids = new Set<number>();
  for (const own of groupBy(orders, (order) => order.holder).values()) {
    const others = total - sumUnits(own.map((order) => sharesOf(fund, order)));
    const asFirstConfirmed = sumUnits(own.map((order) => sharesOf(fund, order, firstConfirmed(order))));
    if (asFirstConfirmed > others) for (const { id } of own) ids.add(id);
  }
  return ids;
}

export type OfferingProgress = {
  orders: number;
  unanswered: number;
  holders: number;
  amount: string;
  shares: string;
  /** The orders among those that stand whose cash has not been paid, and what they owe. */
  unpaid: { orders: number; amount: string };
  /** The official rate that a Shenzhen fund's on-exchange cash earns, or last earned. */
  depositRate: string | undefined;
  /** Whether it can be cut to a cap or closed now: its last day has closed, and the second confirmation has not. */
  mayClose: boolean;
  largestHolder?: { account: string; name: string; percent: string; isMajority: boolean };
};

export async function offeringProgress(ctx: ActorContext, code: string): Promise<OfferingProgress> {
  const fund = await offeringOf(ctx, await managedFund(ctx.tx, ctx.actor.orgId, code));
  const live = await liveSubscriptions(ctx, fund);
  const passedOn = live.filter(({ status }) => status !== "accepted");
  const orders = passedOn.filter((order) => isAnswered(order) && standing(order) > 0n);
  const holders = [...groupBy(orders, (order) => order.holder).values()].map((own) => ({
    first: own[0],
    shares: sumUnits(own.map((order) => sharesOf(fund, order))),
  }));
  const shares = sumUnits(holders.map((holder) => holder.shares));
  const [largest] = holders.sort((left, right) => Number(right.shares - left.shares));
  const unpaid = orders.filter(({ paidOn }) => paidOn === null);
  const owed = sumUnits(unpaid.map((order) => toUnits(workSubscription(fund, order).paid)));
  const hasEnded = fund.offeringEnd !== null && ctx.now >= momentOf(ctx, MARKET_CLOSE, fund.offeringEnd);
  return {
    orders: orders.length,
    unanswered: passedOn.filter((order) => !isAnswered(order)).length,
    holders: holders.length,
    amount: totalSize(fund, orders, standing).toFixed(2),
    shares: formatShares(shares),
    unpaid: { orders: unpaid.length, amount: fromUnits(owed) },
    depositRate: fund.market === "SZ" ? inForce(fund.depositRates, fund.proceedsPaidOn ?? ctx.today)?.rate : undefined,
    mayClose: hasEnded && isAllotting(ctx, fund),
    largestHolder:
      largest && shares > 0n
        ? {
            account: largest.first.account,
            name: largest.first.holderName,
            percent: toDec(largest.shares).dividedBy(toDec(shares)).times(100).toFixed(2),
            isMajority: largest.shares * 2n > shares,
          }
        : undefined,
  };
}
