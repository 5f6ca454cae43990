import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type Offers, searchIn } from "@/server/platform/lists/offers";
import { isDate } from "@/server/platform/validation/values";
import { noticeList, resultList } from "./lists";

/** A ledger entry names a block trade by its day and number, as in `2026-09-29/17`. */
function splitEntryReference(text: string): { tradeDate: string; tradeNo: string } | undefined {
  const [, tradeDate = "", tradeNo] = /^(\d{4}-\d\d-\d\d)\/(.+)$/.exec(text) ?? [];
  return tradeNo !== undefined && isDate(tradeDate) ? { tradeDate, tradeNo } : undefined;
}

export const blockTradeOffers: Offers = {
  searches: [
    searchIn(noticeList, {
      columns: ["tradeNo"],
      link: ({ id }) => linkTo("block-trades", { record: id }),
      split: splitEntryReference,
    }),
  ],
  reports: [
    { list: noticeList, title: t("大宗专场交收通知", "Block-trade notices"), by: terms.settlementDate, hasPdf: true },
    { list: resultList, title: t("大宗专场交收结果", "Block-trade results"), by: terms.settlementDate, hasPdf: true },
  ],
};
