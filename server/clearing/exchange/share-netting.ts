import { and, eq, max, type SQL, sql } from "drizzle-orm";
import { selectValues } from "@/db/bulk";
import { exchangeTrades } from "@/db/schema/exchange";
import { accounts, securities } from "@/db/schema/register";
import type { Market, Side } from "@/lib/choices";
import type { LotOrigin } from "@/lib/lots";
import type { IsoDate } from "@/server/engine/dates";
import { CLEARING_ACCOUNT, deliver, type Instruction, type Leg, type PositionKey } from "@/server/engine/instruction";
import type { LotRule } from "@/server/engine/lots";
import { atLeastZero, toUnits, type Units } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { hasTaxableShares, spendTaxableShares } from "@/server/register/holdings/taxable-shares";
import { committedHoldings } from "@/server/settlement/commitments/record";
import { CHUNK_SIZE, postSurely, runBook } from "@/server/settlement/ledger";
import { schedule } from "@/server/settlement/queue";
import { BOUGHT_IN } from "./commitments";
import { DELIVERY_BATCH } from "./deliveries";

/**
 * §5.3: a net buy makes one lot dated today. A net sale is delivered at once, unless it is short or another order has a
 * commitment on the holding. Then it waits for the day's splits, merges and baskets, which may supply it.
 */
export async function clearSecurities(ctx: DepositoryContext): Promise<void> {
  const { tx, today } = ctx;
  const saleRuleOf = await loadSaleRules(ctx);
  await runBook(ctx, {
    chunks: netPositions(ctx),
    // No holding comes twice, so a small book that is written often loses nothing, and saves memory.
    mostPositions: 10 * CHUNK_SIZE,
    positionsOf: ({ accountId, assetId, net, unnetted }) => [
      { accountId, assetId, amount: unnetted > 0n ? -unnetted : net },
      { accountId: CLEARING_ACCOUNT, assetId },
    ],
    /** Returns the sale, if it has to wait. */
    decide(book, position) {
      const { buys, sale } = movementsOf(position, today, saleRuleOf(position.assetId));
      for (const buy of buys) postSurely(book, buy);
      if (!sale || position.isClaimed) return sale;
      const isDelivered = book.postIfCovered(sale);
      return isDelivered ? undefined : sale;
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

/** A sale with no rule takes the oldest lots, and a million of them are stored the smaller for it. */
async function loadSaleRules(ctx: DepositoryContext): Promise<(assetId: number) => LotRule | undefined> {
  const newestFirst = new Set<number>();
  for (const { soldNewestFirst } of ctx.rulebooks) {
    for (const assetId of (await soldNewestFirst?.(ctx)) ?? []) newestFirst.add(assetId);
  }
  const rule: LotRule = { usableOn: ctx.today, order: "lifo" };
  return (assetId) => (newestFirst.has(assetId) ? rule : undefined);
}

function salesOfTaxableAccounts(tradeDate: IsoDate): SQL {
  const { account, securityId, quantity, side } = exchangeTrades;
  const isTaxableSale = and(eq(exchangeTrades.tradeDate, tradeDate), eq(side, "seller"), hasTaxableShares(account));
  return sql`select ${account}, ${securityId}, sum(${quantity}) from ${exchangeTrades} where ${isTaxableSale} group by 1, 2`;
}

type NetPosition = PositionKey & {
  market: Market;
  /** Bought less sold. */
  net: Units;
  /**
   * Shares that were both bought and sold, and must still move both ways. Say an account buys 100, uses them in an ETF
   * creation, and sells 100 that an ETF redemption gave it. Netted to nothing, the creation would find no shares.
   */
  unnetted: Units;
  /** Whether any other order has a commitment on the holding. */
  isClaimed: boolean;
};

type NetRow = [market: Market, accountId: number, assetId: number, net: string, unnetted: string, isClaimed: boolean];

function netsOfDay(tradeDate: IsoDate): SQL {
  const { market, accountId, securityId, quantity } = exchangeTrades;
  const total = (side: Side): SQL => sql`coalesce(sum(${quantity}) filter (where ${eq(exchangeTrades.side, side)}), 0)`;
  const traded = sql`select ${market}, ${accountId}, ${securityId}, ${total("buyer")}, ${total("seller")}
    from ${exchangeTrades}
    where ${exchangeTrades.tradeDate} = ${tradeDate}
      and ${securityId} not in (select ${securities.id} from ${securities} where ${securities.isEtf})
    group by 2, 3, 1`;
  return sql`
    select market, account, security, bought - sold, least(bought, sold, coalesce(redeemed, 0)), claimed.account is not null
    from (${traded}) as traded (market, account, security, bought, sold)
      left join (${committedHoldings("redeemed")}) as claimed (account, security, redeemed) using (account, security)
    order by 2, 3`;
}

/** By account. An ETF's shares are left out: they move on T+1, netted with its creations. */
async function* netPositions({ tx, today, onStepProgress }: DayContext): AsyncGenerator<NetPosition[]> {
  const [last] = await tx.select({ id: max(accounts.id) }).from(accounts);
  await tx.execute(sql`declare nets no scroll cursor for ${netsOfDay(today)}`);
  for (;;) {
    const nets = await selectValues<NetRow>(tx, sql.raw(`fetch ${CHUNK_SIZE} from nets`));
    if (!nets[0]) break;
    const [, reachedAccountId] = nets[0];
    await onStepProgress?.(reachedAccountId / (last?.id ?? 1));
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

function movementsOf(
  { market, accountId, assetId, net, unnetted }: NetPosition,
  today: IsoDate,
  take: LotRule | undefined,
): Movements {
  const trade = (legs: Leg[]): Instruction => ({ id: undefined, kind: "exchange.trade", reference: today, legs });
  const buy = (quantity: Units, origin: LotOrigin): Instruction =>
    trade(deliver({ from: CLEARING_ACCOUNT, to: accountId, assetId, quantity, lot: { origin, registeredOn: today } }));

  const buys: Instruction[] = [];
  if (net > 0n) buys.push(buy(net, BOUGHT_IN[market]));
  if (unnetted > 0n) buys.push(buy(unnetted, "trade"));

  const netSold = atLeastZero(-net);
  const sold = netSold + unnetted;
  if (sold === 0n) return { buys, sale: undefined };
  return { buys, sale: trade(deliver({ from: accountId, to: CLEARING_ACCOUNT, assetId, quantity: sold, take })) };
}
