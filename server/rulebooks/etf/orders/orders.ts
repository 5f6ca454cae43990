import { and, eq, isNull, or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { jsonText } from "@/db/expressions";
import { etfOrders } from "@/db/schema/etf";
import { accounts } from "@/db/schema/register";
import type { Role } from "@/lib/choices";
import { groupBy, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import type { EtfOrderStatus, SettlementMode } from "@/lib/rulebooks/etf/choices";
import { counted, type Text, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { Actor, ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { failItemsOfOrders } from "@/server/rulebooks/etf/agency/lifecycle";
import { releaseCommitments } from "@/server/settlement/commitments/record";
import { etfOrderLifecycle } from "./lifecycle";

export type EtfOrder = typeof etfOrders.$inferSelect;
export type NewEtfOrder = Omit<EtfOrder, "id" | "orderNo" | "orgId">;

export const shareRouteOfOrder = jsonText(etfOrders.mode, "shares");

export function etfOrdersVisibleTo(actor: Actor, role: Role): SQL | undefined {
  if (role === "operator") return undefined;
  if (role === "manager") return eq(etfOrders.managerOrgId, actor.orgId);
  if (role === "investor") {
    const ownAccounts = sql`select ${accounts.id} from ${accounts} where ${eq(accounts.investorOrgId, actor.orgId)}`;
    return sql`${etfOrders.accountId} in (${ownAccounts})`;
  }
  return or(eq(etfOrders.orgId, actor.orgId), eq(etfOrders.participantOrgId, actor.orgId));
}

/** Predicate: the order's shares take one of these routes. */
export const settlesBy = (...routes: SettlementMode["shares"][]): SQL => anyOf(shareRouteOfOrder, routes);

/** Predicate: the order's cash substitution moves in one of these ways. */
export const paysCash = (...ways: SettlementMode["cash"][]): SQL => anyOf(jsonText(etfOrders.mode, "cash"), ways);

/** Unfinished orders, in order of entry. */
export const openOrders = (tx: Tx, ...which: (SQL | undefined)[]): Promise<EtfOrder[]> =>
  tx
    .select()
    .from(etfOrders)
    .where(and(isNull(etfOrders.finishedAt), ...which))
    .orderBy(etfOrders.id);

/** Those of these orders that are in the acting manager's funds, by number. */
export async function managersOrders({ tx, actor }: ActorContext, orderNos: string[]): Promise<Map<string, EtfOrder>> {
  const orders = await tx
    .select()
    .from(etfOrders)
    .where(and(eq(etfOrders.managerOrgId, actor.orgId), anyOf(etfOrders.orderNo, orderNos)));
  return indexBy(orders, ({ orderNo }) => orderNo);
}

export type Ending = { order: EtfOrder; status: EtfOrderStatus; reason?: Text | null };

/** Records how orders ended and drops their commitments. A failed order's pending agency payments fail with it. */
export async function finishOrders(ctx: DepositoryContext, endings: Ending[]): Promise<void> {
  await etfOrderLifecycle.move(
    ctx.tx,
    endings.map(({ order, status, reason = null }) => ({ id: order.id, status, reason, finishedAt: ctx.now })),
  );
  await releaseCommitments(
    ctx.tx,
    endings.map(({ order }) => order.orderNo),
  );
  const failedNos = endings.filter(({ status }) => status === "failed").map(({ order }) => order.orderNo);
  await failItemsOfOrders(ctx, failedNos);
  const unsettledByPlacer = groupBy(
    endings.filter(({ status }) => status !== "settled"),
    ({ order }) => order.orgId,
  );
  await notify(
    ctx,
    [...unsettledByPlacer].map(([orgId, own]) => ({
      orgId,
      page: linkTo("etf-orders"),
      message: t(`${own.length} 笔 ETF 申赎未能完成。`, `${counted(own.length, "ETF order")} did not go through.`),
    })),
  );
}
