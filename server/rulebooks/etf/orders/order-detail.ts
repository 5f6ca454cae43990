import { and, eq, getTableColumns } from "drizzle-orm";
import { etfOrders } from "@/db/schema/etf";
import { agencyItems } from "@/db/schema/etf-agency";
import type { Role } from "@/lib/choices";
import type { TimelineEvent } from "@/lib/timeline";
import { orderNotFound } from "@/server/clearing/intake/order-numbers";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext } from "@/server/platform/context/context";
import type { AgencyItem } from "@/server/rulebooks/etf/agency/lifecycle";
import { agencyItemsOf } from "@/server/rulebooks/etf/agency/settlement";
import { loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { mayBeActedOn } from "./next-actions";
import type { EtfEstimate } from "./order-entry";
import { timelineOf } from "./order-timeline";
import { type EtfOrder, etfOrdersVisibleTo } from "./orders";

export type EtfOrderDetail = EtfEstimate &
  Pick<EtfOrder, "orderNo" | "reference" | "account" | "shares" | "method" | "tradeDate" | "status" | "reason"> & {
    fund: string;
    participant: string;
    /** Whether the reader could tick or answer it now. */
    mayChange: boolean;
    timeline: TimelineEvent[];
    agency: Pick<AgencyItem, "kind" | "direction" | "amount" | "settlementDate" | "status">[];
  };

export async function etfOrderDetail(ctx: ActorContext, role: Role, orderNo: string): Promise<EtfOrderDetail> {
  const { tx, actor } = ctx;
  const [order] = await tx
    .select({ ...getTableColumns(etfOrders), mayChange: mayBeActedOn(ctx) })
    .from(etfOrders)
    .where(and(eq(etfOrders.orderNo, orderNo), etfOrdersVisibleTo(actor, role)));
  if (!order) throw orderNotFound(orderNo);
  const etfOf = await loadEtfsById(tx);
  const etf = etfOf(order.etfId);
  const directory = await loadDirectory(tx);
  const agency = await tx
    .select({
      kind: agencyItems.kind,
      direction: agencyItems.direction,
      amount: agencyItems.amount,
      settlementDate: agencyItems.settlementDate,
      status: agencyItems.status,
    })
    .from(agencyItems)
    .where(and(eq(agencyItems.orderNo, order.orderNo), agencyItemsOf(actor, role)))
    .orderBy(agencyItems.id);
  return {
    orderNo: order.orderNo,
    reference: order.reference,
    account: order.account,
    shares: order.shares,
    method: order.method,
    tradeDate: order.tradeDate,
    status: order.status,
    reason: order.reason,
    type: order.type,
    mode: order.mode,
    units: order.units,
    basket: order.basket,
    cash: order.cash,
    fee: order.fee,
    shanghaiFee: order.shanghaiFee,
    estimatedCash: order.estimatedCash,
    settlementDate: order.settlementDate,
    fund: `${etf.code} ${etf.shortName}`,
    participant: directory.byId(order.participantOrgId).name,
    mayChange: order.mayChange,
    timeline: timelineOf(ctx, order),
    agency,
  };
}
