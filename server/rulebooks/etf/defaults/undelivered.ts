import { eq } from "drizzle-orm";
import { anyOf, updateRows } from "@/db/bulk";
import { etfOrders } from "@/db/schema/etf";
import { groupBy } from "@/lib/collections";
import { recordUndelivered, type TradedShares } from "@/server/clearing/exchange/undelivered";
import { fromUnits, minUnits, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { openOrders } from "@/server/rulebooks/etf/orders/orders";
import { isNetPurchase, type NetDelivery } from "@/server/rulebooks/etf/settlement/net-dues";

/**
 * Sets the shares of net deliveries that did not move against their accounts' trades, and then their orders, each from
 * the latest back. The results file answers each trade and order, and takes from these what each really delivered.
 */
export async function markUndelivered(
  ctx: DepositoryContext,
  unmoved: { delivery: NetDelivery; quantity: Units }[],
): Promise<void> {
  const shortfalls = unmoved.map(({ delivery, quantity }): TradedShares => {
    const { tradeDate, accountId, assetId } = delivery;
    return { tradeDate, accountId, assetId, side: isNetPurchase(delivery) ? "buyer" : "seller", quantity };
  });
  const beyondTrades = await recordUndelivered(ctx, shortfalls);
  if (beyondTrades.length === 0) return;

  const accountIds = beyondTrades.map(({ accountId }) => accountId);
  const orders = await openOrders(ctx.tx, eq(etfOrders.status, "cleared"), anyOf(etfOrders.accountId, accountIds));
  const latestFirst = groupBy(
    orders.toReversed(),
    ({ tradeDate, accountId, etfId, type }) => `${tradeDate} ${accountId} ${etfId} ${type}`,
  );
  const changes: { id: number; undelivered: string }[] = [];
  for (const { tradeDate, accountId, assetId, side, quantity } of beyondTrades) {
    const type = side === "buyer" ? "creation" : "redemption";
    let left = quantity;
    for (const { id, shares } of latestFirst.get(`${tradeDate} ${accountId} ${assetId} ${type}`) ?? []) {
      if (left === 0n) break;
      const part = minUnits(left, toUnits(shares));
      changes.push({ id, undelivered: fromUnits(part) });
      left -= part;
    }
  }
  await updateRows(ctx.tx, etfOrders, ["id"], changes);
}
