import { blockTradeGuide } from "@/lib/articles";
import type { Role } from "@/lib/choices";
import { t } from "@/lib/text";
import type { Cutoff, DayContext } from "@/server/platform/context/context";
import { momentOf, type Window } from "@/server/platform/timetable/timetable";
import { queueBatch } from "@/server/settlement/batch";

export const BLOCK_BATCH = queueBatch("block.trade");

export const partyRoles = ["broker", "custodian", "investor"] satisfies Role[];

export const DECLARATIONS_OPEN: Cutoff = {
  key: "block.declarations_open",
  label: t("不交收申报开始", "Declarations open"),
  time: "09:00",
};
export const DECLARATIONS_CLOSE: Cutoff = {
  key: "block.declarations_close",
  label: t("不交收申报截止", "Declarations close"),
  time: "15:00",
};

export const declarationWindow: Window = {
  label: t("不交收、不同意交付申报", "Non-settlement and refusal of delivery"),
  periods: [[DECLARATIONS_OPEN, DECLARATIONS_CLOSE]],
  roles: partyRoles,
  article: blockTradeGuide("4(2)"),
  canReopen: true,
};

export const takesDeclarations = (ctx: DayContext): boolean =>
  ctx.calendar.isTradingDay(ctx.today) &&
  momentOf(ctx, DECLARATIONS_OPEN, ctx.today) <= ctx.now &&
  ctx.now < momentOf(ctx, DECLARATIONS_CLOSE, ctx.today);
