import { z } from "zod";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { Quote } from "@/server/clearing/manifest";
import { Dec, fromUnits, toUnits, type Units } from "@/server/engine/money";
import { parse } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { structuredConversion } from "./conversion/quote";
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

export const lifecycleQuotes: Record<string, Quote> = {
  subscription_by_amount: subscriptionByAmount,
  subscription_by_shares: subscriptionByShares,
  pro_rata: proRata,
  structured_conversion: structuredConversion,
};
