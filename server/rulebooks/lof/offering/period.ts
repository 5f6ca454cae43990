import { lofGuide2024 } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { IsoDate, Moment } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { CONFIRMATION_TIME, MARKET_CLOSE, PRO_RATA_TIME } from "@/server/rulebooks/lof/hours";

export const allotmentArticle = lofGuide2024("4.2.2");

const allotmentDeadline = (ctx: ActorContext, { registrationDay }: Fund): Moment | null =>
  registrationDay && momentOf(ctx, CONFIRMATION_TIME, registrationDay);

/** Whether `requireAllotting` would pass. */
export function isAllotting(ctx: ActorContext, fund: Fund): boolean {
  const deadline = allotmentDeadline(ctx, fund);
  return fund.offeringEnd !== null && !fund.offeringClosedAt && !(deadline && ctx.now >= deadline);
}

/** Refuses unless the fund's subscriptions can still be given their second confirmation. Returns the offering's last day. */
export function requireAllotting(ctx: ActorContext, fund: Fund): IsoDate {
  const { offeringEnd } = fund;
  if (!offeringEnd || fund.offeringClosedAt)
    throw new Refusal(
      "NOT_ON_OFFER",
      t(`基金 ${fund.code} 没有待登记的募集。`, `The fund ${fund.code} has no offering to register.`),
      { field: "fund" },
    );
  const deadline = allotmentDeadline(ctx, fund);
  if (deadline && ctx.now >= deadline)
    throw new Refusal(
      "TOO_LATE",
      t(`二次确认已于 ${deadline} 截止。`, `The second confirmation closed at ${deadline}.`),
      { article: allotmentArticle },
    );
  return offeringEnd;
}

/** As `requireAllotting`, and the offering must also have stopped taking orders. */
export function requireEnded(ctx: ActorContext, fund: Fund): IsoDate {
  const lastDay = requireAllotting(ctx, fund);
  if (ctx.now >= momentOf(ctx, MARKET_CLOSE, lastDay)) return lastDay;
  throw new Refusal(
    "TOO_EARLY",
    t(`募集期至 ${lastDay} 收市止。`, `The offering runs until the close on ${lastDay}.`),
    { field: "fund", article: allotmentArticle },
  );
}

/** §4.3.2(1): the last day's orders on the Shenzhen exchange can be cut pro-rata until this time on L+2. */
export const proRataDeadline = (ctx: ActorContext, lastDay: IsoDate): Moment =>
  momentOf(ctx, PRO_RATA_TIME, ctx.calendar.addTradingDays(lastDay, 2));
