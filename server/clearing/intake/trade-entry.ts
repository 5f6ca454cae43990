import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { DayContext } from "@/server/platform/context/context";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";

// For the exchange's trades that are taken on their own day only.

export function requireUncleared(ctx: DayContext): void {
  ctx.calendar.requireTradingDay(ctx.today);
  const clearing = momentOf(ctx, DAY_END, ctx.today);
  if (ctx.now >= clearing)
    throw new Refusal("TOO_LATE", t(`今日成交已于 ${clearing} 清算。`, `Today's trades were cleared at ${clearing}.`));
  // A settlement date beyond the calendar is refused now, not at the day's end.
  ctx.calendar.next(ctx.today);
}

export function requireTradedToday({ today }: DayContext, tradeDate: IsoDate): void {
  if (tradeDate !== today)
    throw new Refusal("WRONG_DATE", t(`成交日期须为今日（${today}）。`, `The trade date must be today, ${today}.`), {
      field: "tradeDate",
    });
}

export const tradeNumberTaken = (tradeNo: string): Refusal =>
  new Refusal("DUPLICATE", t(`成交编号 ${tradeNo} 重复。`, `The trade number ${tradeNo} is already used today.`), {
    field: "tradeNo",
  });

export const tradeWithItself = (): Refusal =>
  new Refusal("SAME_ACCOUNT", t("买卖双方不能是同一账户。", "The seller and the buyer are the same account."), {
    field: "buyerAccount",
  });

export const noTradeToday = (tradeNo: string): Refusal =>
  new Refusal("NOT_FOUND", t(`今日没有成交 ${tradeNo}。`, `There is no trade ${tradeNo} today.`), { field: "tradeNo" });
