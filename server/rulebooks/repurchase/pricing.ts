import type { z } from "zod";
import { t, verbatim } from "@/lib/text";
import { Dec, fromUnits, roundHalfUp, toDec } from "@/server/engine/money";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";

const LONGEST_PRICED_DAYS = 3650;

export const pricingFields = form({
  quantity: valid.shares({ decimals: 0 }),
  price: valid.decimal({ decimals: 4, label: t("标的证券价格", "Price of the security") }),
  advanceRate: valid.rate({ allowZero: false, hint: t("例如 0.65", "Such as 0.65") }),
  annualRate: valid.rate(),
  days: valid.integer({ min: 1, max: LONGEST_PRICED_DAYS }),
  dayBasis: valid.choice({ "360": verbatim("360"), "365": verbatim("365") }).default("360"),
  markPrice: valid.decimal({ decimals: 4, hint: t("用于计算履约保障比例", "For the cover") }).optional(),
});

export type Pricing = { initialAmount: string; interest: string; repurchaseAmount: string; coverageRatio?: string };

/** Before taxes and fees. Cover is market value over the initial amount, without accrued interest. */
export function priceRepurchase({
  quantity,
  price,
  advanceRate,
  annualRate,
  days,
  dayBasis,
  markPrice,
}: z.output<typeof pricingFields>): Pricing {
  const initial = roundHalfUp(new Dec(quantity).times(price).times(advanceRate));
  const interest = roundHalfUp(toDec(initial).times(annualRate).times(days).dividedBy(dayBasis));
  return {
    initialAmount: fromUnits(initial),
    interest: fromUnits(interest),
    repurchaseAmount: fromUnits(initial + interest),
    coverageRatio:
      markPrice && initial > 0n ? new Dec(quantity).times(markPrice).dividedBy(toDec(initial)).toFixed(4) : undefined,
  };
}
