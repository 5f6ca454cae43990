import { eq, ne } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import { conversions } from "@/db/schema/lof-events";
import { groupBy, remembered } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { DayContext } from "@/server/platform/context/context";
import type { TradeCheck } from "@/server/platform/context/hooks";
import { doubtOf } from "@/server/platform/validation/doubts/doubt";
import { fundLabel } from "@/server/register/shown/fund-label";
import { assetsOf, type FundName } from "@/server/rulebooks/lof/funds/funds";
import { type Conversion, conversionArticle } from "./plan";

// A block trade or an agreed repurchase names a number of shares for days or months, and no conversion changes that number.

function tradedInOldShares(fund: FundName, { processingDay }: Conversion): Refusal {
  const name = fundLabel(fund);
  return new Refusal(
    "CONVERSION_UNDER_WAY",
    t(
      `${name.zh}已于 ${processingDay} 日终折算。该笔成交的数量是折算前的份额，不能再交收；须按折算后的份额重新成交。`,
      `${name.en} was converted at the end of ${processingDay}. This trade's quantity is in old shares, which can no longer be delivered. It must be made again in new ones.`,
    ),
    { field: "tradeDate", article: conversionArticle },
  );
}

function doubtOfDelay(fund: FundName, { processingDay }: Conversion, lastOpenDay: IsoDate): Doubt {
  const name = fundLabel(fund);
  const comparison = {
    field: "security",
    figure: { name: t("该笔成交了结的前一交易日", "The last day on which this trade stays open"), value: lastOpenDay },
    comparedWith: {
      name: t(`${name.zh}的折算处理日`, `the day on which ${name.en} is to be converted`),
      value: processingDay,
    },
  };
  const consequence = t(
    "折算将等待其了结，其间申购、赎回和转托管继续暂停",
    "the conversion will wait for it, with dealing and transfers stopped",
  );
  return doubtOf("UNFINISHED_BUSINESS", comparison, consequence);
}

/** The exchange has matched the trade already, so one that only delays a conversion is doubted and not refused. */
export async function loadTradeCheck({ tx }: DayContext): Promise<TradeCheck> {
  const found = await tx
    .select({ fund: funds, conversion: conversions })
    .from(conversions)
    .innerJoin(funds, eq(funds.id, conversions.fundId))
    .where(ne(conversions.status, "lapsed"));
  const ofEachClass = found.flatMap(({ fund, conversion }) => {
    // A file may hold a million such trades, so each doubt is worded once.
    const doubtFor = remembered((lastOpenDay: IsoDate) => doubtOfDelay(fund, conversion, lastOpenDay));
    return assetsOf(fund).map((assetId) => ({ assetId, fund, conversion, doubtFor }));
  });
  const bySecurity = groupBy(ofEachClass, ({ assetId }) => assetId);

  return ({ security, tradeDate, lastOpenDay }) => {
    let doubt: Doubt | undefined;
    for (const { fund, conversion, doubtFor } of bySecurity.get(security.id) ?? []) {
      const { results, processingDay } = conversion;
      const isConvertedSince =
        tradeDate <= processingDay && results?.some((result) => result.security === security.code);
      if (isConvertedSince) throw tradedInOldShares(fund, conversion);
      // It has results only once it is processed.
      if (!results && lastOpenDay >= processingDay) doubt = doubtFor(lastOpenDay);
    }
    return doubt;
  };
}
