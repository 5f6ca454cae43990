import { z } from "zod";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { Quote } from "@/server/clearing/manifest";
import { Dec, fromUnits, toUnits, type Units } from "@/server/engine/money";
import { parse } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { structuredRatios } from "./conversion/structured";
import { discount, feeInputs, feeOf, nav, venueOfQuote } from "./dealing/quotes";
import { priceSubscription, proRataPart, proRataRatio } from "./offering/pricing";

const subscriptionInputs = {
  ...feeInputs,
  issuePrice: nav,
  interest: valid.money({ allowZero: true }).default("0"),
  discount,
};

const byAmountInputs = z.strictObject({ ...subscriptionInputs, amount: valid.shares() });
const bySharesInputs = z.strictObject({ ...subscriptionInputs, shares: valid.shares() });

type Subscription = z.output<z.ZodObject<typeof subscriptionInputs>> & { byShares: boolean; quantity: Units };

function quoteSubscription(request: Parameters<Quote>[0], { quantity, ...inputs }: Subscription): ReturnType<Quote> {
  const terms = {
    ...inputs,
    venue: venueOfQuote(request),
    tiers: [{ fromAmount: "0", ...feeOf(inputs) }],
    shareRounding: "half_up" as const,
  };
  const working = priceSubscription(
    terms,
    { first: quantity, valid: quantity },
    { rate: "0", toShares: true, override: toUnits(inputs.interest) },
  );
  const { netAmount, fee, paid, subscribedShares, interest, shares, refund } = working;
  return {
    netAmount,
    fee,
    amountPayable: paid,
    shares: subscribedShares,
    interestShares: interest?.shares,
    totalShares: shares,
    refund,
  };
}

const subscriptionByAmount: Quote = (request) => {
  const { amount, ...inputs } = parse(byAmountInputs, request.inputs);
  return quoteSubscription(request, { ...inputs, byShares: false, quantity: toUnits(amount) });
};

const subscriptionByShares: Quote = (request) => {
  const { shares, ...inputs } = parse(bySharesInputs, request.inputs);
  return quoteSubscription(request, { ...inputs, byShares: true, quantity: toUnits(shares) });
};

const proRataInputs = z.strictObject({
  cap: valid.money(),
  totalApplied: valid.money(),
  investorApplied: valid.money(),
  earlierValid: valid.money({ allowZero: true }).default("0"),
});

/** To cut only the last day, give the earlier days' subscriptions as `earlierValid`, and the last day's as `totalApplied`. */
const proRata: Quote = (request) => {
  const { cap, totalApplied, investorApplied, earlierValid } = parse(proRataInputs, request.inputs);
  if (new Dec(earlierValid).gt(cap))
    throw new Refusal("OUT_OF_RANGE", t("此前的有效认购已超过上限。", "The earlier subscriptions are above the cap."), {
      field: "earlierValid",
    });
  const ratio = proRataRatio({ cap: new Dec(cap), kept: new Dec(earlierValid), cut: new Dec(totalApplied) });
  const confirmed = proRataPart(toUnits(investorApplied), ratio, false);
  return { ratio, confirmedAmount: fromUnits(confirmed), refund: fromUnits(toUnits(investorApplied) - confirmed) };
};

const held = valid.shares({ allowZero: true }).default("0");

const conversionInputs = z.strictObject({
  direction: valid.choice({ up: t("上折", "Upward"), down: t("下折", "Downward") }),
  navAfter: nav,
  parentNav: nav,
  aNav: nav,
  bNav: nav,
  parentShares: held,
  aShares: held,
  bShares: held,
});

/** Entitlements before whole shares are allotted, with the ratios that a manager would file. */
const structuredConversion: Quote = (request) => {
  const { parentShares, aShares, bShares, ...navs } = parse(conversionInputs, request.inputs);
  const ratios = structuredRatios(navs);
  if (ratios.parentFromA.lt(0) || ratios.parentFromB.lt(0)) {
    throw new Refusal(
      "OUT_OF_RANGE",
      t("这些净值不适用于该方向的折算。", "These NAVs do not fit a conversion in that direction."),
      { field: "direction" },
    );
  }
  const times = (shares: string, ratio: Dec): string => ratio.times(shares).toDecimalPlaces(8).toFixed();
  return {
    parentSharesAfter: times(parentShares, ratios.parent),
    aSharesAfter: times(aShares, ratios.a),
    newParentFromA: times(aShares, ratios.parentFromA),
    bSharesAfter: times(bShares, ratios.b),
    newParentFromB: times(bShares, ratios.parentFromB),
    ratios: Object.fromEntries(
      Object.entries(ratios).map(([name, ratio]) => [name, ratio.toDecimalPlaces(9).toFixed()]),
    ),
  };
};

export const lifecycleQuotes: Record<string, Quote> = {
  subscription_by_amount: subscriptionByAmount,
  subscription_by_shares: subscriptionByShares,
  pro_rata: proRata,
  structured_conversion: structuredConversion,
};
