import { and, eq, ne, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfOrders, etfs } from "@/db/schema/etf";
import { agencyItems } from "@/db/schema/etf-agency";
import { type CashDue, signedDue } from "@/server/clearing/cash-due";
import { EXCHANGE_NET } from "@/server/clearing/net-cash";
import { fromUnits, toUnits } from "@/server/engine/money";
import type { ActorContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { queuedByDay } from "@/server/register/cash/outlook";
import type { AgencyItem } from "./agency/lifecycle";
import { agencyLegs } from "./agency/settlement";
import { loadEtfsById } from "./funds/funds";
import { type EtfOrder, openOrders, settlesBy } from "./orders/orders";
import { feeLegs, substitutionLegs } from "./settlement/legs";

type Unsettled = { orders: EtfOrder[]; items: AgencyItem[] };

/**
 * The orders and agency payments that will move a firm's cash or that of its funds. Row-level security hides a fund's
 * from its custodian, which is to be told only the sums that they come to.
 */
async function loadUnsettled({ tx, actor }: PrivilegedActorContext, fundIds: number[]): Promise<Unsettled> {
  const orders = await openOrders(
    tx,
    or(eq(etfOrders.participantOrgId, actor.orgId), anyOf(etfOrders.etfId, fundIds)),
    settlesBy("net", "gross", "rtgs"),
    // A cleared order's cash is in the queue of the net.
    ne(etfOrders.status, "cleared"),
  );
  const isOwnItem = or(eq(agencyItems.participantOrgId, actor.orgId), anyOf(agencyItems.etfId, fundIds));
  const items = await tx
    .select()
    .from(agencyItems)
    .where(and(eq(agencyItems.status, "cleared"), isOwnItem));
  return { orders, items };
}

/** Gives both sides of each payment. The caller keeps those of the actor's own accounts. */
export async function dealingCashDue(ctx: ActorContext): Promise<CashDue[]> {
  const { tx, actor } = ctx;
  const ownFunds = await tx
    .select()
    .from(etfs)
    .where(or(eq(etfs.managerOrgId, actor.orgId), eq(etfs.custodianOrgId, actor.orgId)));
  const fundIds = ownFunds.map(({ id }) => id);
  const etfOf = await loadEtfsById(tx);
  const { orders, items } = await unsafeAsDepository(ctx, (depository) => loadUnsettled(depository, fundIds));

  // All that has joined the net, such as fees and buy-ins. The exchange itself tells of its trades.
  const queued = await queuedByDay(ctx, EXCHANGE_NET, EXCHANGE_NET);
  const dues: CashDue[] = queued.map((due) => ({ ...due, date: ctx.calendar.onOrAfter(due.date), netted: true }));
  for (const order of orders) {
    const legs = [...substitutionLegs(order, etfOf(order.etfId)), ...feeLegs(order, toUnits(order.fee))];
    const isNetted = order.mode.shares === "net";
    for (const { accountId, amount } of legs) {
      dues.push(signedDue(accountId, order.settlementDate, fromUnits(amount), isNetted));
    }
  }
  for (const item of items) {
    for (const { accountId, amount } of agencyLegs(item, etfOf(item.etfId))) {
      dues.push(signedDue(accountId, item.settlementDate, fromUnits(amount), false));
    }
  }
  return dues;
}
