import { eq } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { headed, joinTexts, type Reply, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { securityCode } from "@/server/platform/validation/codes";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundAnd, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { doubtOfUnconverted } from "./doubts";
import { due, loadDueAdjustments } from "./due";
import { conversionLifecycle } from "./lifecycle";
import { conversionArticle as article, conversionRuleFields, currentConversion } from "./plan";
import { showResults } from "./shown";
import { forgetUnconverted } from "./unconverted";

export const conversionKeyFields = form({ fund: securityCode({ pick: "ownFund" }) });

export const confirmationFields = form({
  ...conversionKeyFields.shape,
  leaveUnadjusted: valid
    .flag({
      hint: t(
        "仅在这些份额确实无须折算时选择。否则其在调整前不能赎回或转出。",
        "Only if those off-exchange holdings are not to be converted. Otherwise they cannot be redeemed or transferred until they are adjusted.",
      ),
    })
    .optional(),
});

/**
 * Confirming accepts the manager's own figure for each holding that it has adjusted. One that it has not adjusted at all
 * stays unconverted, and can still be adjusted afterwards.
 */
export async function confirmConversion(
  { tx, actor, today, now, effect }: ActorContext,
  { fund: code, leaveUnadjusted }: z.output<typeof confirmationFields>,
): Promise<Reply | undefined> {
  const fund = await managedFund(tx, actor.orgId, code);
  const conversion = await currentConversion(tx, fund);
  if (conversion?.status !== "processed" || conversion.processingDay >= today) {
    throw new Refusal(
      "NO_CONVERSION",
      t(
        "没有待确认的折算结果。结果自处理日的次日起确认。",
        "No result awaits confirmation. One is confirmed from the day after its processing.",
      ),
      { field: "fund", article },
    );
  }
  effect.about(fundAnd(fund, conversion.baseDay));
  showResults(effect, present(conversion.results, "a processed conversion's results"));
  const outstanding = await loadDueAdjustments(tx, eq(due.conversionId, conversion.id));
  const accepted = outstanding.filter(({ isPartlyAdjusted }) => isPartlyAdjusted || leaveUnadjusted);
  const doubt = doubtOfUnconverted(outstanding, outstanding.length - accepted.length);
  effect.doubt(doubt);
  // A manager may read its conversions, but only the depository writes them.
  await unsafeAsDepository({ tx }, async (depository) => {
    await conversionLifecycle.move(depository.tx, [{ id: conversion.id, status: "confirmed", confirmedAt: now }]);
    await forgetUnconverted(depository.tx, conversion.id, accepted);
  });
  if (!doubt) return undefined;
  // The reply repeats the doubt, for a program that reads no doubts.
  const confirmed = headed(fundAnd(fund, conversion.baseDay), t("折算结果已确认。", "The result is confirmed."));
  return { message: joinTexts([confirmed, doubt.message], " "), warning: true };
}

/** The way out of a conversion that waits, as for an agreed repurchase that has weeks to run. */
export async function withdrawRatios(
  { tx, actor, effect }: ActorContext,
  { fund: code }: z.output<typeof conversionKeyFields>,
): Promise<void> {
  const fund = await managedFund(tx, actor.orgId, code);
  const conversion = await currentConversion(tx, fund);
  if (conversion?.status !== "ready")
    throw new Refusal(
      "NO_CONVERSION",
      t("该基金没有已申报而未处理的折算要素。", "This fund has no ratios that are filed and not yet applied."),
      { field: "fund", article },
    );
  effect.about(fundAnd(fund, conversion.baseDay));
  effect.fact(terms.processingDay, conversion.processingDay);
  effect.changes(describe(conversionRuleFields), { rules: conversion.rules }, { rules: [] });
  // A manager may read its conversions, but only the depository writes them.
  await unsafeAsDepository({ tx }, (depository) =>
    conversionLifecycle.move(depository.tx, [{ id: conversion.id, status: "scheduled", rules: null }]),
  );
}
