import { eq } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { funds } from "@/db/schema/lof";
import type { Market } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { offeringOutcomes } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { headed, joinTexts, type Reply, type Text, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { momentOf } from "@/server/platform/timetable/timetable";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import { managedFund } from "@/server/rulebooks/lof/funds/funds";
import { CONFIRMATION_TIME } from "@/server/rulebooks/lof/hours";
import { doubtOfRegistrationDay, doubtOfUnpaid } from "./doubts";
import { PROCEEDS_DAY } from "./offering";
import { allotmentArticle as article, requireEnded } from "./period";
import { type OfferingProgress, offeringProgress } from "./progress";

export const closingFields = form({
  fund: securityCode({ pick: "ownFund" }),
  outcome: valid.choice(offeringOutcomes),
  registrationDay: valid.date(),
});

/** The registration day is at least this many trading days after the offering's last day. */
const DAYS_BEFORE_REGISTRATION: Record<Market, number> = { SH: 1, SZ: PROCEEDS_DAY };

/**
 * The shares are an aside, and no part of what is confirmed: they include shares bought with interest, which depends on
 * the day that each order's cash turns out to arrive.
 */
function showClosing(effect: EffectRecorder, outcome: keyof typeof offeringOutcomes, progress: OfferingProgress): void {
  effect.fact(t("有效认购笔数", "Valid subscriptions"), String(progress.orders));
  effect.fact(t("认购户数", "Subscribers"), String(progress.holders));
  if (outcome === "succeeded") {
    effect.cash(t("募集金额（不含利息）", "Raised, without interest"), progress.amount);
    effect.aside(t("预计登记份额", "Shares to register"), withSeparators(progress.shares));
    if (progress.unpaid.orders > 0)
      effect.aside(
        t("尚未缴款（元，按一次确认）", "Unpaid, in yuan as first confirmed"),
        withSeparators(progress.unpaid.amount),
      );
  } else effect.cash(t("退还的认购金额（不含利息）", "Subscriptions to refund, without interest"), progress.amount);
  if (progress.unanswered > 0)
    effect.aside(t("尚未一次确认的笔数", "Still without a first confirmation"), String(progress.unanswered));
}

/** What the manager should know of an offering that it has just called a success. */
function warningsOf(progress: OfferingProgress): Text[] {
  const { largestHolder } = progress;
  const warnings: Text[] = [];
  if (largestHolder?.isMajority) {
    const { account } = largestHolder;
    warnings.push(
      t(
        `计入利息折份额后，账户 ${account} 的持有人超过 50%。`,
        `With interest shares, the holder of ${account} is above 50%.`,
      ),
    );
  }
  const unpaid = doubtOfUnpaid(progress);
  if (unpaid) warnings.push(unpaid.message);
  return warnings;
}

/** §4.2.2-3 and §4.3.2-3. What the manager has not cut stands in full; in a failed offering, nothing does. */
export async function closeOffering(
  ctx: ActorContext,
  { fund: code, outcome, registrationDay }: z.output<typeof closingFields>,
): Promise<Reply> {
  const { tx, calendar, effect } = ctx;
  const fund = await managedFund(tx, ctx.actor.orgId, code);
  const lastDay = requireEnded(ctx, fund);
  const earliest = calendar.addTradingDays(lastDay, DAYS_BEFORE_REGISTRATION[fund.market]);
  const field = "registrationDay";
  calendar.requireTradingDay(registrationDay, field);
  if (registrationDay < earliest || ctx.now >= momentOf(ctx, CONFIRMATION_TIME, registrationDay)) {
    throw new Refusal(
      "BAD_PERIOD",
      t(
        `份额登记日不得早于 ${earliest}，且须在当日确认截止前设定。`,
        `The registration day is ${earliest} at the earliest, and is set before its own noon.`,
      ),
      { field, article },
    );
  }
  // A manager may read its fund's row, but only the depository writes it.
  await unsafeAsDepository(ctx, async (depository) => {
    await depository.tx.update(funds).set({ outcome, registrationDay }).where(eq(funds.id, fund.id));
  });
  const result = offeringOutcomes[outcome];
  const progress = await offeringProgress(ctx, code);
  effect.about(fundLabel(fund));
  effect.change(terms.outcome, fund.outcome && offeringOutcomes[fund.outcome], result);
  effect.change(terms.registrationDay, fund.registrationDay, registrationDay);
  showClosing(effect, outcome, progress);
  effect.doubt(doubtOfRegistrationDay(registrationDay, lastDay));
  if (outcome === "succeeded") effect.doubt(doubtOfUnpaid(progress));
  const warnings = outcome === "succeeded" ? warningsOf(progress) : [];
  const done = t(
    `${result.zh}，将于 ${registrationDay} 日终处理。`,
    `${result.en}. It is carried out at the end of ${registrationDay}.`,
  );
  return { warning: warnings.length > 0, message: headed(fundLabel(fund), joinTexts([done, ...warnings], " ")) };
}
