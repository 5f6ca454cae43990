import { and, desc, inArray, type SQL, sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { anyOf, selectValues } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { closingPrices, corporateActions } from "@/db/schema/corporate-actions";
import { securities } from "@/db/schema/register";
import { groupBy } from "@/lib/collections";
import { withoutPadding } from "@/lib/figures";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { Dec } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import type { Close } from "./close";
import { namedClose } from "./price-doubts";
import type { Security } from "./securities";

// What a security is worth, as far as the depository knows, so that a typed price has something to be compared with.
// It reads every firm's trades, so what it says is for the operator's eyes only.

/** A price that was true on a day. */
export type Quote = Named & { date: IsoDate };

type Action = typeof corporateActions.$inferSelect;

type TradeTable = PgTable & Record<"securityId" | "tradeDate" | "tradeNo" | "price", PgColumn>;

/** The tables of trades have no index by security, so a last trade is looked for only among this many of the latest. */
const RECENT_TRADES = 10_000;

/** Builds a manifest's `recentPrices` from its trades. `order` is the columns of an index that sorts them by time. */
export function pricesOfRecentTrades(trades: TradeTable, order: PgColumn[]): SQL {
  const latestFirst = sql.join(order.map(desc), sql`, `);
  return sql`(select ${trades.securityId}, false, ${trades.tradeDate}, ${trades.tradeNo}, ${trades.price}
    from ${trades} order by ${latestFirst} limit ${RECENT_TRADES})`;
}

export const quoteOfClose = ({ code }: Security, close: Close): Quote => ({
  ...namedClose(code, close),
  date: close.date,
});

/** The exchanges' formula: (price − dividend + what the rights cost) ÷ (1 + new shares), all for one old share. */
function exRightsPrice(price: Dec, ofOneRecordDate: Action[]): Dec {
  let value = price;
  let shares = new Dec(1);
  for (const action of ofOneRecordDate) {
    if (action.kind === "cash_dividend") value = value.minus(action.perShare);
    else shares = shares.plus(action.perShare);
    if (action.kind === "rights") value = value.plus(new Dec(action.perShare).times(action.price ?? 0));
  }
  // A dividend above the price is itself a mistake, and says nothing of the next price.
  return value.greaterThan(0) ? value.dividedBy(shares) : price;
}

export class ReferencePrices {
  constructor(
    private readonly closes: Map<number, Close[]>,
    private readonly otherQuotes: Map<number, Quote>,
    private readonly actions: Map<number, Action[]>,
  ) {}

  /** Oldest first. */
  closesOf(security: Security): Close[] {
    return this.closes.get(security.id) ?? [];
  }

  /** The last close on or before the day, or failing that the best stand-in. */
  on(security: Security, date: IsoDate): Named | undefined {
    const close = this.closesOf(security).findLast((candidate) => candidate.date <= date);
    return close ? this.carriedTo(security, quoteOfClose(security, close), date) : this.standIn(security, date);
  }

  /** For a security with no close: a fund's NAV, the last trade, or a bond's face value. */
  standIn(security: Security, date: IsoDate): Named | undefined {
    const quote = this.otherQuotes.get(security.id);
    if (quote) return this.carriedTo(security, quote, date);
    return security.product === "bond" ? namedFaceValue(security) : undefined;
  }

  /**
   * Adjusts an earlier quote for the corporate actions since. A price falls on the day after a record date: a close of
   * 10 is worth 5 after a bonus of one for one.
   */
  carriedTo(security: Security, quote: Quote, date: IsoDate): Named {
    const actions = this.actions.get(security.id) ?? [];
    const since = actions.filter(({ recordDate }) => quote.date <= recordDate && recordDate < date);
    if (since.length === 0) return quote;
    let price = new Dec(quote.value);
    for (const ofOneDate of groupBy(since, ({ recordDate }) => recordDate).values())
      price = exRightsPrice(price, ofOneDate);
    return {
      name: t(`${quote.name.zh}（除权除息后）`, `${quote.name.en} (ex rights and dividends)`),
      value: withoutPadding(price.toFixed(3)),
    };
  }
}

export const namedFaceValue = ({ code, parValue }: Security): Named => ({
  name: t(`${code} 的面值`, `the face value of ${code}`),
  value: withoutPadding(parValue),
});

/** Each security's closes from a day on, and its last one before that day. */
async function loadClosesFrom(tx: Tx, securityIds: number[], from: IsoDate): Promise<Map<number, Close[]>> {
  const ownCloses = sql`select ${closingPrices.date}, ${closingPrices.price} from ${closingPrices}
    where ${closingPrices.securityId} = ${securities.id}`;
  const rows = await selectValues<[securityId: number, date: IsoDate, price: string]>(
    tx,
    sql`select ${securities.id}, closes.date::text, closes.price
    from ${securities}, lateral (
      (${ownCloses} and ${closingPrices.date} < ${from} order by ${closingPrices.date} desc limit 1)
      union all
      ${ownCloses} and ${closingPrices.date} >= ${from}
    ) as closes (date, price)
    where ${anyOf(securities.id, securityIds)}
    order by ${securities.id}, closes.date`,
  );
  const closes = rows.map(([securityId, date, price]) => ({ securityId, date, price }));
  return groupBy(closes, ({ securityId }) => securityId);
}

/** Each security's last NAV, or else its last trade. */
async function loadOtherQuotes(
  { tx, rulebooks }: DepositoryContext,
  securityIds: number[],
): Promise<Map<number, Quote>> {
  const quotes = new Map<number, Quote>();
  if (securityIds.length === 0) return quotes;
  const known = rulebooks.flatMap(({ recentPrices }) => recentPrices ?? []);
  const rows = await selectValues<[securityId: number, code: string, isNav: boolean, date: IsoDate, price: string]>(
    tx,
    sql`select distinct on (${securities.id})
      ${securities.id}, ${securities.code}, quote.is_nav, quote.date::text, quote.price
    from (${sql.join(known, sql` union all `)}) as quote (security, is_nav, date, trade_no, price)
      join ${securities} on ${securities.id} = quote.security
    where ${anyOf(securities.id, securityIds)}
    order by ${securities.id}, quote.is_nav desc, quote.date desc,
      length(quote.trade_no) desc, quote.trade_no desc, quote.price`,
  );
  for (const [securityId, code, isNav, date, price] of rows) {
    const name = isNav
      ? t(`${code} 在 ${date} 的净值`, `the NAV of ${code} on ${date}`)
      : t(`${code} 最近一笔成交（${date}）的价格`, `the last trade in ${code} (${date})`);
    quotes.set(securityId, { name, value: withoutPadding(price), date });
  }
  return quotes;
}

/** For the securities with these codes, on any day from `from` on. */
export async function loadReferencePrices(
  ctx: DepositoryContext,
  codes: string[],
  from: IsoDate,
): Promise<ReferencePrices> {
  const { tx } = ctx;
  const found = await tx.select({ id: securities.id }).from(securities).where(anyOf(securities.code, codes));
  const securityIds = found.map(({ id }) => id);
  const closes = await loadClosesFrom(tx, securityIds, from);
  const withoutEarlierClose = securityIds.filter((id) => (closes.get(id)?.[0]?.date ?? from) >= from);
  const actions = await tx
    .select()
    .from(corporateActions)
    .where(
      and(
        anyOf(corporateActions.securityId, securityIds),
        inArray(corporateActions.kind, ["cash_dividend", "bonus", "capitalisation", "rights"]),
      ),
    )
    .orderBy(corporateActions.recordDate);
  return new ReferencePrices(
    closes,
    await loadOtherQuotes(ctx, withoutEarlierClose),
    groupBy(actions, ({ securityId }) => securityId),
  );
}
