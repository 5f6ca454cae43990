import { and, eq, max, type SQL, sql } from "drizzle-orm";
import { selectValues } from "@/db/bulk";
import { exchangeTrades } from "@/db/schema/exchange";
import { accounts } from "@/db/schema/register";
import type { Market } from "@/lib/choices";
import type { IsoDate } from "@/server/engine/dates";
import { CLEARING_ACCOUNT, deliver, type Instruction, type Leg, type PositionKey } from "@/server/engine/instruction";
import type { LotOrigin } from "@/server/engine/lots";
import { minUnits, toUnits, type Units } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { hasTaxableShares, spendTaxableShares } from "@/server/register/holdings/restricted-shares";
import { CHUNK_SIZE, postSurely, runBook } from "@/server/settlement/ledger";
import { schedule } from "@/server/settlement/queue";
import { BOUGHT_IN } from "./claims";

import { DELIVERY_BATCH } from "./deliveries";

/**
 * §5.3: a net buy makes one lot dated today. A net sale is delivered at once, unless it is short or another order has a
 * claim on the holding. Then it waits for the day's splits, merges and baskets, which may supply it.
 */
export async function clearSecurities(ctx: DepositoryContext): Promise<void> {
  const { tx, today } = ctx;
  await runBook(ctx, {
    chunks: netPositions(ctx),
    // No holding comes twice, so there is nothing to gain by keeping it.
    mostPositions: 10 * CHUNK_SIZE,
    positionsOf: ({ accountId, assetId, net, unnetted }) => [
      { accountId, assetId, amount: unnetted > 0n ? -unnetted : net },
      { accountId: CLEARING_ACCOUNT, assetId },
    ],
    decide(book, position) {
      const { buys, sale } = movementsOf(position, today);
      for (const buy of buys) postSurely(book, buy);
      return sale && (position.isClaimed || !book.postIfCovered(sale)) ? sale : undefined;
    },
    record: (waiting) =>
      schedule(
        tx,
        waiting.flatMap((instruction) =>
          instruction ? { instruction, batch: DELIVERY_BATCH, settleOn: today, sequence: "" } : [],
        ),
      ),
  });
  await spendTaxableShares(tx, salesOfTaxableAccounts(today));
}

function salesOfTaxableAccounts(tradeDate: IsoDate): SQL {
  const { account, securityId, quantity, side } = exchangeTrades;
  const isTaxableSale = and(eq(exchangeTrades.tradeDate, tradeDate), eq(side, "seller"), hasTaxableShares(account));
  return sql`select ${account}, ${securityId}, sum(${quantity}) from ${exchangeTrades} where ${isTaxableSale} group by 1, 2`;
}

/** What an ETF redemption gave and was sold stays unnetted: it cannot cancel a purchase, which a creation may need first. */
type NetPosition = PositionKey & { market: Market; net: Units; unnetted: Units; isClaimed: boolean };

/** By account. An ETF's shares are left out: they move on T+1, netted with its creations. */
async function* netPositions({ tx, today, onStepProgress }: DayContext): AsyncGenerator<NetPosition[]> {
  const [last] = await tx.select({ id: max(accounts.id) }).from(accounts);
  await tx.execute(sql`declare nets no scroll cursor for
    select market, account_id, security_id, bought - sold, least(bought, sold, coalesce(redeemed, 0)), other.account_id is not null
    from (select market, account_id, security_id, coalesce(sum(quantity) filter (where side = 'buyer'), 0) as bought, coalesce(sum(quantity) filter (where side = 'seller'), 0) as sold
      from exchange_trades where trade_date = ${today} and security_id not in (select id from securities where is_etf) group by 2, 3, 1) as traded
    left join (select account_id, asset_id as security_id, sum(quantity) filter (where origin = 'redeemed') as redeemed from claims group by 1, 2) as other using (account_id, security_id)
    order by 2, 3`);
  for (;;) {
    const nets = await selectValues<[Market, number, number, string, string, boolean]>(
      tx,
      sql.raw(`fetch ${CHUNK_SIZE} from nets`),
    );
    if (!nets[0]) break;
    await onStepProgress?.(nets[0][1] / (last?.id ?? 1));
    yield nets.map(([market, accountId, assetId, net, unnetted, isClaimed]) => ({
      market,
      accountId,
      assetId,
      net: toUnits(net),
      unnetted: toUnits(unnetted),
      isClaimed,
    }));
  }
  await tx.execute(sql`close nets`);
}

type Movements = { buys: Instruction[]; sale: Instruction | undefined };

function movementsOf({ market, accountId, assetId, net, unnetted }: NetPosition, today: IsoDate): Movements {
  const trade = (legs: Leg[]): Instruction => ({ id: undefined, kind: "exchange.trade", reference: today, legs });
  const buy = (quantity: Units, origin: LotOrigin): Instruction[] =>
    quantity > 0n
      ? [
          trade(
            deliver({ from: CLEARING_ACCOUNT, to: accountId, assetId, quantity, lot: { origin, registeredOn: today } }),
          ),
        ]
      : [];
  const sold = unnetted - minUnits(net, 0n);
  return {
    buys: [...buy(net, BOUGHT_IN[market]), ...buy(unnetted, "trade")],
    sale: sold > 0n ? trade(deliver({ from: accountId, to: CLEARING_ACCOUNT, assetId, quantity: sold })) : undefined,
  };
}
