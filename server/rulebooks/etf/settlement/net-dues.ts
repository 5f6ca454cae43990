import { and, eq, ne, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOrders, etfs, type netDeliveries } from "@/db/schema/etf";
import { exchangeTrades } from "@/db/schema/exchange";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import type { HoldKey } from "@/server/engine/lots";
import { toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { paysCash, settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { tradeOrder } from "@/server/settlement/queue";

export type NetDelivery = typeof netDeliveries.$inferSelect;

// A delivery's quantity is signed: positive where the account receives.
export const isNetPurchase = ({ quantity }: NetDelivery): boolean => toUnits(quantity) > 0n;
export const isNetSale = ({ quantity }: NetDelivery): boolean => toUnits(quantity) < 0n;
export const sharesOwedBy = (sale: NetDelivery): Units => -toUnits(sale.quantity);

export const DELIVERY_LOCK_PREFIX = "net/";

export const deliveryLock = ({ tradeDate }: Pick<NetDelivery, "tradeDate">): HoldKey => ({
  kind: "settlement_lock",
  reference: `${DELIVERY_LOCK_PREFIX}${tradeDate}`,
});

/**
 * What an order's participant pays when its shares settle: the fee, and the substitution unless that goes by agency.
 */
export const orderPayable = sql<string>`(${etfOrders.fee} + case
  when not (${paysCash("with_shares")}) then 0
  when ${eq(etfOrders.type, "creation")} then ${etfOrders.cash}
  else -${etfOrders.cash} end)`;

/** What each reserve must pay for one day's netted ETF trades and orders. Negative where it receives. */
export async function netPayables({ tx }: DepositoryContext, tradeDate: IsoDate): Promise<Map<number, Units>> {
  const rows = await tx.execute<{ reserve: number; payable: string }>(sql`
    select reserve, sum(payable)::text as payable
    from (
      select ${exchangeTrades.cashAccountId}, -${exchangeTrades.netAmount}
      from ${exchangeTrades}
      join ${etfs} on ${etfs.id} = ${exchangeTrades.securityId}
      where ${eq(exchangeTrades.tradeDate, tradeDate)}
      union all
      select ${etfOrders.cashAccountId}, ${orderPayable}
      from ${etfOrders}
      where ${and(eq(etfOrders.tradeDate, tradeDate), settlesBy("net"), ne(etfOrders.status, "failed"))}
    ) as dues (reserve, payable)
    group by reserve`);
  return new Map(rows.map(({ reserve, payable }) => [reserve, toUnits(payable)]));
}

export type Purchase = PositionKey & { cashAccountId: number; quantity: Units; price: string };

/** One day's ETF purchases through these reserves, in the order that they were matched. */
export async function purchasesOf(
  { tx }: DepositoryContext,
  tradeDate: IsoDate,
  cashAccountIds: number[],
): Promise<Purchase[]> {
  const rows = await tx
    .select({
      accountId: exchangeTrades.accountId,
      assetId: exchangeTrades.securityId,
      cashAccountId: exchangeTrades.cashAccountId,
      quantity: exchangeTrades.quantity,
      price: exchangeTrades.price,
      tradeNo: exchangeTrades.tradeNo,
    })
    .from(exchangeTrades)
    .innerJoin(etfs, eq(etfs.id, exchangeTrades.securityId))
    .where(
      and(
        eq(exchangeTrades.tradeDate, tradeDate),
        eq(exchangeTrades.side, "buyer"),
        anyOf(exchangeTrades.cashAccountId, cashAccountIds),
      ),
    );
  return rows
    .map((row) => ({ ...row, quantity: toUnits(row.quantity), order: tradeOrder(tradeDate, row.tradeNo) }))
    .sort((left, right) => (left.order < right.order ? -1 : 1));
}
