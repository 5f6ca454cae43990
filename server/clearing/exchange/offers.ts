import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type Offers, searchIn } from "@/server/platform/lists/offers";
import { exchangeNetList, exchangeTradeList } from "./lists";

export const exchangeOffers: Offers = {
  searches: [
    searchIn(exchangeTradeList, {
      columns: ["tradeNo"],
      link: ({ tradeNo }) => linkTo("trading", { filters: { tradeNo } }),
    }),
  ],
  reports: [
    { list: exchangeTradeList, title: t("场内交易明细", "Exchange trades"), by: terms.tradeDate },
    {
      list: exchangeNetList,
      title: t("场内交易资金交收通知", "Net trading cash"),
      by: terms.settlementDate,
      hasPdf: true,
    },
  ],
};
