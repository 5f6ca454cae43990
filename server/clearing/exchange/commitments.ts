import { eq, max, min, type SQL, sql } from "drizzle-orm";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import { securities } from "@/db/schema/register";
import type { Market } from "@/lib/choices";
import type { LotOrigin, Use } from "@/lib/lots";

/** The origin of a lot bought on each exchange. It decides what the lot can be used for on the day. */
export const BOUGHT_IN = { SH: "bought_in_shanghai", SZ: "bought_in_shenzhen" } as const satisfies Record<
  Market,
  LotOrigin
>;

const BOUGHT_ETF: LotOrigin = "bought_etf";
const SELL: Use = "sell";

const isSale = eq(exchangeTrades.side, "seller");

const originOfPurchase = sql`case
  when ${exchangeTrades.securityId} in (select ${securities.id} from ${securities} where ${securities.isEtf}) then ${BOUGHT_ETF}
  when ${eq(exchangeTrades.market, "SH")} then ${BOUGHT_IN.SH}
  else ${BOUGHT_IN.SZ} end`;

const lastNettedDay = sql`(select coalesce(${max(exchangeNets.tradeDate)}, '-infinity') from ${exchangeNets})`;

/** An array of days, because the planner uses the index for those, and scans the table for an open-ended range. */
const unnettedDays = sql`array(
  select generate_series(${min(exchangeTrades.tradeDate)}, ${max(exchangeTrades.tradeDate)}, '1 day')::date
  from ${exchangeTrades} where ${exchangeTrades.tradeDate} > ${lastNettedDay})`;

export const isUnnetted: SQL = sql`${exchangeTrades.tradeDate} = any(${unnettedDays})`;

export const tradeReference: SQL = sql`concat(${exchangeTrades.market}, '/', ${exchangeTrades.tradeDate}, '/', ${exchangeTrades.tradeNo})`;

/** Each side of a trade that has not been netted yet commits its shares: a sale takes them, and a purchase adds them. */
export const unnettedTradeCommitments: SQL = sql`
  select ${tradeReference},
    ${exchangeTrades.accountId}, ${exchangeTrades.securityId}, ${exchangeTrades.quantity},
    case when ${isSale} then ${SELL} end,
    case when ${isSale} then null else ${originOfPurchase} end,
    null
  from ${exchangeTrades} where ${isUnnetted}`;
