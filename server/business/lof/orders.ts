import { and, eq, notInArray, type SQL, sql } from "drizzle-orm";
import { lofOrders } from "@/db/schema/lof";
import type { Role } from "@/lib/choices";
import type { OrderStatus } from "@/lib/lof-choices";
import type { OrderWorking } from "@/lib/lof-types";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { Actor, ActorContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import type { Hold } from "@/server/engine/lots";
import { fromUnits, toUnits } from "@/server/engine/money";
import { venueOf } from "./hours";

export type Order = typeof lofOrders.$inferSelect;

const NEVER_PASSED_ON: OrderStatus[] = ["accepted", "cancelled", "invalid"];

/** A seller sees its own orders at its role's venue. The manager sees them once the day's end has passed them on. */
export function ordersVisibleTo(actor: Actor, role: Role): SQL | undefined {
  if (role === "operator") return undefined;
  if (role === "manager")
    return and(eq(lofOrders.managerOrgId, actor.orgId), notInArray(lofOrders.status, NEVER_PASSED_ON));
  return role === "broker" || role === "distributor"
    ? and(eq(lofOrders.orgId, actor.orgId), eq(lofOrders.venue, venueOf[role]))
    : sql`false`;
}

/** Spelled out, so that the planner can use the index of open orders. */
export const hasStatus = (...statuses: OrderStatus[]): SQL =>
  sql`${lofOrders.status} in (${sql.raw(statuses.map((status) => `'${status}'`).join(", "))})`;

export const orderNotFound = (orderNo: string): Refusal =>
  new Refusal("NOT_FOUND", t(`找不到申请 ${orderNo}。`, `The order ${orderNo} was not found.`), { field: "orderNo" });

export async function visibleOrder({ tx, actor }: ActorContext, role: Role, orderNo: string): Promise<Order> {
  const [order] = await tx
    .select()
    .from(lofOrders)
    .where(and(eq(lofOrders.orderNo, orderNo), ordersVisibleTo(actor, role)));
  if (!order) throw orderNotFound(orderNo);
  return order;
}

/** It starts with a letter, so that no spreadsheet takes it for a number. */
export const orderNumber = (date: IsoDate, id: number): string =>
  `L${date.replaceAll("-", "")}${String(id).padStart(8, "0")}`;

export const holdingOf = ({ accountId, fundId }: Pick<Order, "accountId" | "fundId">): PositionKey => ({
  accountId,
  assetId: fundId,
});

export const lockOf = ({ orderNo }: Pick<Order, "orderNo">): Omit<Hold, "quantity"> => ({
  kind: "settlement_lock",
  reference: orderNo,
});

/** §12.4: by business type, not by time of entry. A named lot is set aside before the rest are drawn. */
export const processingOrder = [
  lofOrders.applicationDate,
  sql`case ${lofOrders.kind} when 'redemption' then 0 when 'forced_redemption' then 1 else 2 end`,
  sql`${lofOrders.lotDate} is null`,
  lofOrders.id,
];

export type Figures = Pick<Order, "shares" | "fee" | "refund" | "cashAmount" | "working">;

/** The distributor pays the amount less the refund, and receives the proceeds after the fee. */
export const figuresOf = (working: OrderWorking): Figures => ({
  working,
  shares: working.shares,
  fee: working.fee,
  refund: working.type === "purchase" ? working.refund : null,
  cashAmount:
    working.type === "purchase" ? fromUnits(toUnits(working.amount) - toUnits(working.refund)) : working.netAmount,
});
