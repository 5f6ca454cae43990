import { and, eq } from "drizzle-orm";
import { anyOf, updateRows } from "@/db/bulk";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { ESCROW_ACCOUNT } from "@/server/engine/instruction";
import { Dec, fromUnits, roundHalfUp, sumUnits, toUnits, yuanText } from "@/server/engine/money";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { dayOf, updateOffering } from "@/server/rulebooks/etf-offering/offering";
import { fromDay, isDone, offeringForm, onDay } from "@/server/rulebooks/etf-offering/timeline/milestone";
import { postAll } from "@/server/settlement/ledger";
import { doubtOfLastDayRatio } from "./doubts";
import {
  cashTransferForm,
  interestUntil,
  isOnline,
  PROCEEDS_DAY,
  payProceeds,
  refundsOf,
  validSubscriptions,
} from "./proceeds";
import { showLastDayCut } from "./shown";

/**
 * An oversubscribed fund confirms only a part of its last day's orders. At a ratio of 0.6, an order of that day for
 * 1,000 shares is valid for 600, and the cash for the other 400 is refunded. Earlier orders are valid in full.
 */
export const lastDayForm = offeringForm({
  key: "etf.last_day_ratio",
  title: t("网上发售末日确认比例通知书", "File the last day's ratio"),
  article: etfGuide("3.1.3"),
  by: "manager",
  opens: fromDay(2),
  due: onDay(2),
  applies: isOnline,
  fields: form({ ratio: valid.rate({ decimals: 8, hint: t("全部确认填 1", "1, where none is cut") }) }),
  async effect(ctx, offering, { data: { ratio } }) {
    const unpaidCount = await ctx.tx.$count(
      etfSubscriptions,
      and(eq(etfSubscriptions.etfId, offering.id), anyOf(etfSubscriptions.status, ["accepted", "locked"])),
    );
    if (unpaidCount > 0)
      throw new Refusal(
        "SETTLEMENT_IN_PROGRESS",
        t("末日的认购资金尚未交收。", "The last day's cash has yet to settle."),
        { field: "fund" },
      );
    // The trading day before L+1. That is L, unless L has been declared a closure since the offering was filed.
    const lastDay = ctx.calendar.addTradingDays(dayOf(ctx, offering, 1), -1);
    const until = dayOf(ctx, offering, PROCEEDS_DAY);
    const subscriptions = await validSubscriptions(ctx, offering);
    const orders = subscriptions.map((order) => {
      const confirmedPart = order.date === lastDay ? ratio : 1;
      const validShares = new Dec(order.shares).times(confirmedPart).floor();
      return {
        ...order,
        validShares: validShares.toFixed(),
        validAmount: fromUnits(roundHalfUp(validShares.times(offering.issuePrice))),
      };
    });
    showLastDayCut(ctx, lastDay, orders);
    ctx.effect.doubt(doubtOfLastDayRatio(ratio, lastDay, orders.filter(({ date }) => date === lastDay).length));
    const refunds = orders.map(({ cashAccountId, amount, validAmount }) => ({
      cashAccountId,
      amount: toUnits(amount) - toUnits(validAmount),
    }));
    await postAll(ctx, refundsOf(offering, ESCROW_ACCOUNT, refunds));
    await updateRows(
      ctx.tx,
      etfSubscriptions,
      ["id"],
      orders.map((order) => ({
        id: order.id,
        validShares: order.validShares,
        validAmount: order.validAmount,
        interest: fromUnits(interestUntil(offering, order, until)),
      })),
    );
    await updateOffering(ctx, offering, { lastDayRatio: ratio, lastDayRatioAt: ctx.now });
    if (isDone(offering, cashTransferForm.key)) await payProceeds(ctx, offering);
    const refunded = yuanText(sumUnits(refunds.map(({ amount }) => amount)));
    return t(
      `末日确认比例为 ${ratio}，退回 ${refunded} 元。`,
      `The last day is confirmed at ${ratio}, and ${refunded} is returned.`,
    );
  },
});
