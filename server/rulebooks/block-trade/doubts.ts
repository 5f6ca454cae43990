import type { Doubt } from "@/lib/effect";
import { t } from "@/lib/text";
import { formatShares, fromUnits, timesHalfUp, toUnits } from "@/server/engine/money";
import { doubtOf } from "@/server/platform/validation/doubts/doubt";
import { outOfProportion } from "@/server/platform/validation/doubts/figures";

/** Brokers charge at most 0.3% of a trade's value, but at least 5 yuan however small it is. */
const HIGHEST_COMMISSION_RATE = "0.003";
const MINIMUM_COMMISSION = toUnits("5");

export function doubtOfCommission(trade: { quantity: string; price: string; commission: string }): Doubt | undefined {
  const commission = toUnits(trade.commission);
  if (commission <= MINIMUM_COMMISSION) return undefined;
  const turnover = timesHalfUp(toUnits(trade.quantity), trade.price);
  // `outOfProportion` makes this comparison too, but more slowly, and a file may hold a million ordinary commissions.
  if (commission <= timesHalfUp(turnover, HIGHEST_COMMISSION_RATE)) return undefined;
  return outOfProportion({
    field: "commission",
    figure: { name: t("佣金", "The commission"), value: trade.commission },
    comparedWith: { name: t("成交金额", "the trade's value"), value: fromUnits(turnover) },
    atMost: HIGHEST_COMMISSION_RATE,
  });
}

type Details = { account: string; security: string; quantity: string };

const inOneLine = ({ account, security, quantity }: Details): string =>
  [account, security, formatShares(toUnits(quantity))].join(" · ");

/** A void declaration is nearly always a slip, and a costly one: the trade that it was meant to stop still settles. */
export function doubtOfVoidDeclaration(declared: Details, notice: Details): Doubt {
  const figure = { name: t("申报的账户、证券和数量", "What is declared"), value: inOneLine(declared) };
  const comparedWith = { name: t("交收通知所载", "the notice"), value: inOneLine(notice) };
  const difference = t("两者不符，申报将无效", "they differ, so the declaration will be void");
  return doubtOf("INCONSISTENT", { figure, comparedWith }, difference);
}
