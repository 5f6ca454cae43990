import { and, eq, exists, gt, sql } from "drizzle-orm";
import { anyOf, selectValues } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import type { Market } from "@/lib/choices";
import { remembered } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { formatShares, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { above, medianOf } from "@/server/platform/validation/doubts/figures";
import { farFromPrice } from "@/server/register/reference/price-doubts";
import { loadReferencePrices } from "@/server/register/reference/reference-prices";
import type { Security } from "@/server/register/reference/securities";

// The doubts that several kinds of trade share. A file may hold a million trades, all of them doubtful, and a doubt
// costs more to word than a trade does to check. So each different doubt is worded once, and remembered.

type PricedTrade = { tradeDate: IsoDate; market?: Market; security: string; price: string };

/** Enough of a security's trades in one batch to tell its usual price. */
const SAMPLE_SIZE = 99;

function medianPrice({ code, market }: Security, sample: PricedTrade[]): Named | undefined {
  const prices = sample.filter((trade) => (trade.market ?? market) === market).map(({ price }) => price);
  const value = medianOf(prices);
  if (value === undefined) return undefined;
  return { name: t(`本批 ${code} 成交价格的中位数`, `the median price of ${code} in these rows`), value };
}

type PriceDoubter = (security: Security, trade: PricedTrade) => Doubt | undefined;

/** Where nothing is known of a security's price, its trades in the batch are compared with each other. */
export async function loadPriceDoubter(ctx: DepositoryContext, trades: PricedTrade[]): Promise<PriceDoubter> {
  const { today } = ctx;
  const samples = new Map<string, PricedTrade[]>();
  let firstDate = today;
  for (const trade of trades) {
    const sample = samples.get(trade.security);
    if (!sample) samples.set(trade.security, [trade]);
    else if (sample.length < SAMPLE_SIZE) sample.push(trade);
    if (trade.tradeDate < firstDate) firstDate = trade.tradeDate;
  }
  const prices = await loadReferencePrices(ctx, [...samples.keys()], firstDate);

  function checkOn(security: Security, date: IsoDate): (price: string) => Doubt | null {
    const reference = prices.on(security, date) ?? medianPrice(security, samples.get(security.code) ?? []);
    const name = t("成交价格", "The price");
    return remembered((price: string) => farFromPrice({ name, value: price }, reference, "price") ?? null);
  }
  const checks = remembered((security: Security) => remembered((date: IsoDate) => checkOn(security, date)));
  return (security, { tradeDate, price }) => checks(security)(tradeDate)(price) ?? undefined;
}

type Sale = { accountId: number; securityId: number; quantity: string };

type HoldingDoubter = (sale: Sale) => Doubt | undefined;

/**
 * For a trade whose seller needs the shares only when it settles. Selling more than is held now is then allowed, but
 * is how an extra zero, or a seller and buyer swapped, shows. A security that nobody holds yet is not doubted.
 */
export async function loadHoldingDoubter(tx: Tx, accountNumbers: string[], codes: string[]): Promise<HoldingDoubter> {
  const anyHolding = tx
    .select()
    .from(balances)
    .where(and(eq(balances.assetId, securities.id), gt(balances.balance, "0")));
  const registered = await tx
    .select({ id: securities.id })
    .from(securities)
    .where(and(anyOf(securities.code, codes), exists(anyHolding)));
  const holdings = new Map(registered.map(({ id }) => [id, new Map<number, Units>()]));
  const rows = await selectValues<[number, number, string]>(
    tx,
    sql`select ${balances.assetId}, ${balances.accountId}, ${balances.balance}
    from ${balances} join ${accounts} on ${accounts.id} = ${balances.accountId}
    where ${anyOf(accounts.number, accountNumbers)} and ${anyOf(balances.assetId, [...holdings.keys()])}`,
  );
  for (const [securityId, accountId, balance] of rows) holdings.get(securityId)?.set(accountId, toUnits(balance));

  const doubts = remembered((held: Units) =>
    remembered((quantity: string) =>
      above({
        field: "quantity",
        figure: { name: t("成交数量", "The quantity"), value: quantity },
        comparedWith: { name: t("卖方现有的持有数量", "what the seller now holds"), value: formatShares(held) },
      }),
    ),
  );
  return ({ accountId, securityId, quantity }) => {
    const holders = holdings.get(securityId);
    if (!holders) return undefined;
    const held = holders.get(accountId) ?? 0n;
    return toUnits(quantity) > held ? doubts(held)(quantity) : undefined;
  };
}
