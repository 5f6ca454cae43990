import { and, eq, notInArray, type SQL, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { lofCashItems, lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { markets, type Role, type Venue } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { type OrderStatus, openStatuses, orderKinds, orderStatuses } from "@/lib/rulebooks/lof/choices";
import type { OrderWorking } from "@/lib/rulebooks/lof/types";
import { t } from "@/lib/text";
import { orderNotFound } from "@/server/clearing/intake/order-numbers";
import type { PositionKey } from "@/server/engine/instruction";
import type { HoldKey } from "@/server/engine/lots";
import { fromUnits, toUnits, type Units } from "@/server/engine/money";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { venueOf } from "@/server/rulebooks/lof/hours";

export type Order = typeof lofOrders.$inferSelect;

/** The columns that locking, pricing and registration read. They are under half of a row, and a day can have millions. */
export const RUN_COLUMNS = [
  "id",
  "orderNo",
  "orgId",
  "fundId",
  "kind",
  "venue",
  "accountId",
  "participantOrgId",
  "cashAccountId",
  "applicationDate",
  "byShares",
  "applied",
  "discount",
  "lotDate",
  "deferring",
  "reason",
  "nav",
  "confirmed",
] as const;

export type RunOrder = Pick<Order, (typeof RUN_COLUMNS)[number]>;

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

/**
 * The status has no index, but open orders have a partial one. The planner uses it only where the query names `isOpen`,
 * so that is added whenever every status wanted is an open one.
 */
export function hasStatus(...statuses: OrderStatus[]): SQL {
  const literals = statuses.map((status) => literal(orderStatuses, status));
  const listed = sql`${lofOrders.status} in (${sql.join(literals, sql`, `)})`;
  return statuses.every((status) => openStatuses.includes(status)) ? sql`(${lofOrders.isOpen} and ${listed})` : listed;
}

export const isOpenOrder = hasStatus(...openStatuses);

export const isUnpaid = notInArray(lofCashItems.status, ["settled", "cancelled"]);

export const isRedemption = ({ kind }: Pick<Order, "kind">): boolean =>
  kind === "redemption" || kind === "forced_redemption";

export async function visibleOrder({ tx, actor }: ActorContext, role: Role, orderNo: string): Promise<Order> {
  const [order] = await tx
    .select()
    .from(lofOrders)
    .where(and(eq(lofOrders.orderNo, orderNo), ordersVisibleTo(actor, role)));
  if (!order) throw orderNotFound(orderNo);
  return order;
}

export const holdingOf = ({ accountId, fundId }: Pick<Order, "accountId" | "fundId">): PositionKey => ({
  accountId,
  assetId: fundId,
});

/** What a huge redemption has left unconfirmed of an order whose investor asked for the rest to be deferred. */
export const deferredPart = ({ deferring, applied, confirmed }: Order): Units =>
  deferring ? toUnits(applied) - toUnits(confirmed ?? applied) : 0n;

export const lockOf = ({ orderNo }: Pick<Order, "orderNo">): HoldKey => ({
  kind: "settlement_lock",
  reference: orderNo,
});

/**
 * §12.4: a day's orders go by type before time of entry: redemptions, forced redemptions, and then the rest. A redemption
 * that names its lot goes before one that does not, which might otherwise take that lot.
 */
export const processingOrder = [
  lofOrders.applicationDate,
  sql`case ${lofOrders.kind}
    when ${literal(orderKinds, "redemption")} then 0
    when ${literal(orderKinds, "forced_redemption")} then 1
    else 2
  end`,
  sql`${lofOrders.lotDate} is null`,
  lofOrders.id,
];

export type Figures = Pick<Order, "shares" | "fee" | "refund" | "cashAmount" | "working">;

export const NOTHING_REGISTERED = {
  shares: "0",
  fee: "0",
  refund: null,
  cashAmount: "0",
  working: null,
  cashItemId: null,
};

/** The distributor pays the amount less the refund, and receives the proceeds after the fee. */
export function figuresOf(working: OrderWorking): Figures {
  const { shares, fee } = working;
  if (working.type === "redemption") return { working, shares, fee, refund: null, cashAmount: working.netAmount };
  // A subscription is paid in full, and its refund comes after registration.
  const cashAmount =
    working.type === "subscription" ? working.paid : fromUnits(toUnits(working.amount) - toUnits(working.refund));
  return { working, shares, fee, refund: working.refund, cashAmount };
}

export function requireRegister(fund: Pick<Fund, "market">, venue: Venue, account: Account): void {
  if (venue === "on-exchange" && account.market === fund.market) return;
  if (venue === "off-exchange" && account.kind === "open_fund") return;
  const market = markets[fund.market];
  throw new Refusal(
    "WRONG_REGISTER",
    venue === "on-exchange"
      ? t(
          `该基金的场内申报须使用${market.zh}证券账户。`,
          `An on-exchange order in this fund needs a ${market.en} securities account.`,
        )
      : t("场外申报须使用开放式基金账户。", "An off-exchange order needs an open-fund account."),
    { field: "account", article: lofGuide2024("3.1.1") },
  );
}
