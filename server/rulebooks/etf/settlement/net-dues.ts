import { and, eq, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOrders, etfs, type netDeliveries } from "@/db/schema/etf";
import { exchangeTrades } from "@/db/schema/exchange";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import type { HoldKey } from "@/server/engine/lots";
import { toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { tradeOrder } from "@/server/settlement/queue";

export type NetDelivery = typeof netDeliveries.$inferSelect;

export const deliveryLock = ({ tradeDate }: Pick<NetDelivery, "tradeDate">): HoldKey => ({
  kind: "settlement_lock",
  reference: `net/${tradeDate}`,
});

/** What each reserve must pay for one day's netted ETF trades and orders. Negative where it receives. */
export async function netPayables({ tx }: DepositoryContext, tradeDate: IsoDate): Promise<Map<number, Units>> {
  const rows = await tx.execute<{ account: number; payable: string }>(sql`
    select cash_account_id as account, sum(payable)::text as payable from (
      select x.cash_account_id, -x.net_amount as payable from exchange_trades x join etfs e on e.id = x.security_id where x.trade_date = ${tradeDate}
      union all
      select ${etfOrders.cashAccountId}, ${orderPayable} from ${etfOrders} where ${etfOrders.tradeDate} = ${tradeDate} and ${settlesBy("net")} and ${etfOrders.status} <> 'failed'
    ) dues group by 1`);
  return new Map(rows.map(({ account, payable }) => [account, toUnits(payable)]));
}

/** What an order's participant pays with its shares. */
export const orderPayable = sql<string>`(${etfOrders.fee} + case when ${etfOrders.mode} ->> 'cash' <> 'with_shares' then 0 when ${etfOrders.type} = 'creation' then ${etfOrders.cash} else -${etfOrders.cash} end)`;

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
