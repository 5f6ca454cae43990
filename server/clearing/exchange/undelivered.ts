import { and, isNull, type SQL, sql } from "drizzle-orm";
import { anyOf, insertRows, updateRows } from "@/db/bulk";
import { exchangeTrades, undeliveredTrades } from "@/db/schema/exchange";
import type { Side } from "@/lib/choices";
import { distinct, groupBy } from "@/lib/collections";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import { fromUnits, minUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";

// Shares move as one net figure for each holding, but the day files answer trade by trade. So when some of a net figure
// does not move on its day, this records which trades it is set against, and later when it did move.

/** Some of the shares that one holding bought, or sold, on one day. */
export type TradedShares = PositionKey & { tradeDate: IsoDate; side: Side; quantity: Units };

const keyOf = ({ tradeDate, accountId, assetId, side }: Omit<TradedShares, "quantity">): string =>
  `${tradeDate} ${accountId} ${assetId} ${side}`;

/** The condition that joins a side of a trade to its undelivered part. */
export const isOfTrade: SQL = sql`
  (${undeliveredTrades.tradeDate}, ${undeliveredTrades.market}, ${undeliveredTrades.tradeNo}, ${undeliveredTrades.side})
  = (${exchangeTrades.tradeDate}, ${exchangeTrades.market}, ${exchangeTrades.tradeNo}, ${exchangeTrades.side})`;

const tradeColumns = {
  tradeDate: exchangeTrades.tradeDate,
  market: exchangeTrades.market,
  tradeNo: exchangeTrades.tradeNo,
  side: exchangeTrades.side,
  accountId: exchangeTrades.accountId,
  assetId: exchangeTrades.securityId,
};

const inOrderOfMatching = [sql`length(${exchangeTrades.tradeNo})`, exchangeTrades.tradeNo];

/** It may select more than is wanted, so the caller groups the trades by `keyOf`. */
const tradesAround = (wanted: TradedShares[]): SQL | undefined =>
  and(
    anyOf(exchangeTrades.tradeDate, distinct(wanted.map(({ tradeDate }) => tradeDate))),
    anyOf(exchangeTrades.accountId, distinct(wanted.map(({ accountId }) => accountId))),
    anyOf(exchangeTrades.securityId, distinct(wanted.map(({ assetId }) => assetId))),
  );

/** Fills each trade in turn, until the total runs out. A total of 150 over trades of 100 each gives 100 and 50. */
function spreadOver<Trade extends { quantity: string }>(
  total: Units,
  trades: Trade[],
): { trade: Trade; part: string }[] {
  const parts: { trade: Trade; part: string }[] = [];
  let left = total;
  for (const trade of trades) {
    if (left === 0n) break;
    const part = minUnits(left, toUnits(trade.quantity));
    parts.push({ trade, part: fromUnits(part) });
    left -= part;
  }
  return parts;
}

/**
 * Sets shares that did not move against their holding's trades of that day, from the latest back. Give each holding and
 * day once. Returns what is left over where the trades do not cover it, as in an ETF with creations or redemptions.
 */
export async function recordUndelivered(
  { tx }: DepositoryContext,
  shortfalls: TradedShares[],
): Promise<TradedShares[]> {
  if (shortfalls.length === 0) return [];
  const trades = await tx
    .select({
      ...tradeColumns,
      orgId: exchangeTrades.orgId,
      participantOrgId: exchangeTrades.participantOrgId,
      quantity: exchangeTrades.quantity,
    })
    .from(exchangeTrades)
    .where(tradesAround(shortfalls))
    .orderBy(...inOrderOfMatching);
  const byHolding = groupBy(trades, keyOf);
  const parts = shortfalls.flatMap((shortfall) =>
    spreadOver(shortfall.quantity, byHolding.get(keyOf(shortfall))?.toReversed() ?? []),
  );
  await insertRows(
    tx,
    undeliveredTrades,
    parts.map(({ trade: { tradeDate, market, tradeNo, side, orgId, participantOrgId }, part }) => ({
      tradeDate,
      market,
      tradeNo,
      side,
      orgId,
      participantOrgId,
      quantity: part,
    })),
  );
  return shortfalls.flatMap((shortfall) => {
    const own = byHolding.get(keyOf(shortfall)) ?? [];
    const excess = shortfall.quantity - sumUnits(own.map(({ quantity }) => toUnits(quantity)));
    return excess > 0n ? [{ ...shortfall, quantity: excess }] : [];
  });
}

/** Records that undelivered shares have now moved, for the earliest of their trades first. Each trade is answered once. */
export async function recordLateDeliveries({ tx, now }: DepositoryContext, deliveries: TradedShares[]): Promise<void> {
  if (deliveries.length === 0) return;
  const waiting = await tx
    .select({ ...tradeColumns, quantity: undeliveredTrades.quantity })
    .from(undeliveredTrades)
    .innerJoin(exchangeTrades, isOfTrade)
    .where(and(isNull(undeliveredTrades.deliveredAt), tradesAround(deliveries)))
    .orderBy(...inOrderOfMatching);
  const byHolding = groupBy(waiting, keyOf);
  const parts = deliveries.flatMap((delivery) => spreadOver(delivery.quantity, byHolding.get(keyOf(delivery)) ?? []));
  await updateRows(
    tx,
    undeliveredTrades,
    ["tradeDate", "market", "tradeNo", "side"],
    parts.map(({ trade: { tradeDate, market, tradeNo, side }, part }) => ({
      tradeDate,
      market,
      tradeNo,
      side,
      delivered: part,
      deliveredAt: now,
    })),
  );
}
