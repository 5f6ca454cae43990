import { etfOrderStatuses } from "@/lib/rulebooks/etf/choices";
import { type Text, t } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import { sharesText, toUnits } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { ETF_CONFIRMATION_TIME } from "@/server/rulebooks/etf/hours";
import type { EtfOrder } from "./orders";

/** The stage of the evening of T, for the routes that have one. An order that failed then did not reach it. */
function eveningOf(ctx: DayContext, { mode, tradeDate, status, finishedAt }: EtfOrder): TimelineEvent[] {
  let label: Text;
  if (mode.shares === "confirmed") label = t("两市交收锁定", "Locked in both markets");
  else if (mode.shares !== "net") return [];
  else if (mode.basket === "evening") label = t("清算，组合证券过户", "Cleared, and the basket moved");
  else label = t("清算", "Cleared");

  const at = momentOf(ctx, DAY_END, tradeDate);
  if (status === "accepted") return [{ at, label, state: "ahead" }];
  return finishedAt && finishedAt <= at ? [] : [{ at, label }];
}

function answerOf(ctx: DayContext, { mode, settlementDate, confirmedAt, finishedAt }: EtfOrder): TimelineEvent[] {
  if (mode.shares !== "confirmed") return [];
  const label = t("管理人答复", "The manager's answer");
  if (confirmedAt) return [{ at: confirmedAt, label }];
  const deadline = momentOf(ctx, ETF_CONFIRMATION_TIME, settlementDate);
  if (finishedAt && finishedAt < deadline) return [];
  if (ctx.now < deadline) return [{ at: deadline, label, state: "ahead" }];
  return [{ at: deadline, label: t("管理人未答复", "The manager did not answer"), state: "failed" }];
}

function endOf(ctx: DayContext, { mode, settlementDate, status, finishedAt }: EtfOrder): TimelineEvent {
  if (finishedAt)
    return { at: finishedAt, label: etfOrderStatuses[status], state: status === "settled" ? undefined : "failed" };
  const isRegistered = mode.shares === "confirmed" || mode.shares === "register";
  const at = momentOf(ctx, isRegistered ? DAY_END : SETTLEMENT_TIME, settlementDate);
  const isUnanswered = status === "locked" && ctx.now >= momentOf(ctx, ETF_CONFIRMATION_TIME, settlementDate);
  const willFail = status === "refused" || isUnanswered;
  const label = willFail ? t("解除锁定，申请失败", "Its locks are lifted, and it fails") : t("交收", "Settlement");
  return { at, label, state: "ahead" };
}

function shortfallLabel({ mode, type }: EtfOrder, shares: string): Text {
  if (mode.shares !== "net")
    return t(`${shares} 份 ETF 份额未变更登记`, `Its ${shares} ETF shares were not registered`);
  if (type === "creation")
    return t(`因资金交收违约，其中 ${shares} 份被暂扣`, `${shares} of its shares were withheld for a cash default`);
  return t(
    `其中 ${shares} 份未能交付，构成证券交收违约`,
    `${shares} of its shares were not delivered, which is a default`,
  );
}

/** A netted order settles even if its participant defaults, so a status alone could hide shares that did not move. */
function shortfallOf(order: EtfOrder): TimelineEvent[] {
  const undelivered = toUnits(order.undelivered);
  if (!order.finishedAt || undelivered === 0n) return [];
  return [{ at: order.finishedAt, label: shortfallLabel(order, sharesText(undelivered)), state: "failed" }];
}

export function timelineOf(ctx: DayContext, order: EtfOrder): TimelineEvent[] {
  const accepted = { at: order.placedAt, label: t("受理（0000）", "Accepted (0000)") };
  const ticked = order.tickedAt ? [{ at: order.tickedAt, label: t("勾单", "Ticked") }] : [];
  return [
    accepted,
    ...ticked,
    ...eveningOf(ctx, order),
    ...answerOf(ctx, order),
    endOf(ctx, order),
    ...shortfallOf(order),
  ];
}
