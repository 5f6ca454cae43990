import type { Market } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import type { FundTerms, OfferingTerms, PurchaseTier, RedemptionTier } from "@/lib/rulebooks/lof/types";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import { Dec } from "@/server/engine/money";
import type { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { doubtOf, type Named } from "@/server/platform/validation/doubts/doubt";
import {
  above,
  below,
  farFrom,
  manyTimesOff,
  outOfRange,
  usualLeast,
  usualMost,
} from "@/server/platform/validation/doubts/figures";
import { HIGHEST_INTEREST_RATE } from "@/server/register/reference/deposit-rates";
import { PAR } from "./nav-doubts";

/** The dearest funds charge about 1.5%, to buy or to redeem within a week. */
const HIGHEST_RATE = usualMost("0.02");
/** A lower rate was probably divided by 100 twice: 0.00012 for 1.2%. */
const LOWEST_RATE = usualLeast("0.0002");
/** Nearly every fund's fixed fee is 1,000 yuan an order. */
const HIGHEST_FIXED_FEE = usualMost("5000");
/** A lower fee is probably a rate that was typed in the fee's column. */
const LOWEST_FIXED_FEE = usualLeast("1");
/** Prospectuses give their tiers in 万元, so 100 may be meant as 1,000,000. */
const LOWEST_TIER_AMOUNT = usualLeast("10000");
/** Funds are issued at par. */
const ISSUE_PRICE_TOLERANCE = "0.1";
/** Distributors' deepest discount is a tenth of the rate (一折), unless they waive the fee. */
const DEEPEST_DISCOUNT = usualLeast("0.1");

const TERM_CEILINGS = {
  punitiveRate: HIGHEST_RATE,
  // The usual punitive band is seven days.
  punitiveBelowDays: usualMost("30"),
  // Even an institutional class starts at about this amount.
  minimumPurchase: usualMost("1000000"),
  // A holding under the minimum is redeemed by force, so a high one takes ordinary holders' shares.
  minimumHolding: usualMost("10000"),
};

const TIER_FIELDS = [
  "subscriptionFees",
  "offExchangeSubscriptionFees",
  "purchaseFees",
  "redemptionFees",
  "offExchangePurchaseFees",
  "offExchangeRedemptionFees",
] as const;
type TierField = (typeof TIER_FIELDS)[number];
type Tier = PurchaseTier | RedemptionTier;
type Fees = Partial<Record<TierField, Tier[]>>;

const isPositive = (figure: string | undefined): figure is string => figure !== undefined && new Dec(figure).gt(0);

const boundOf = (tier: Tier): string => ("fromDays" in tier ? String(tier.fromDays) : tier.fromAmount);

/** "Purchase fees from 1,000,000.00 yuan: the rate" */
function partOfTier(field: TierField, tier: Tier, part: Text): Text {
  const unit = "fromDays" in tier ? t("天", "days") : t("元", "yuan");
  const bound = withSeparators(boundOf(tier));
  return t(
    `${terms[field].zh}中 ${bound} ${unit.zh}起一档的${part.zh}`,
    `${terms[field].en} from ${bound} ${unit.en}: ${part.en}`,
  );
}

/** `lower` is the tier before it, and `current` the same tier as it stands now. */
function doubtOfRate(field: TierField, tier: Tier, lower?: Tier, current?: Tier): Doubt | undefined {
  if (!isPositive(tier.rate)) return undefined;
  const figure = { name: partOfTier(field, tier, t("费率", "the rate")), value: tier.rate };
  const unusual = outOfRange({ field, figure, least: LOWEST_RATE, most: HIGHEST_RATE });
  if (unusual) return unusual;
  if (isPositive(current?.rate)) {
    const comparedWith = { name: t("现行费率", "the rate in force"), value: current.rate };
    const changed = manyTimesOff({ field, figure, comparedWith });
    if (changed) return changed;
  }
  // Rates fall as the amount or the holding time rises.
  if (lower?.rate === undefined) return undefined;
  return above({ field, figure, comparedWith: { name: t("前一档的费率", "the tier before it"), value: lower.rate } });
}

function doubtOfFixedFee(field: TierField, tier: PurchaseTier): Doubt | undefined {
  if (!isPositive(tier.fixedFee)) return undefined;
  const figure = { name: partOfTier(field, tier, t("固定费用", "the fixed fee")), value: tier.fixedFee };
  return outOfRange({ field, figure, least: LOWEST_FIXED_FEE, most: HIGHEST_FIXED_FEE });
}

function doubtOfTierAmount(field: TierField, { fromAmount }: PurchaseTier): Doubt | undefined {
  if (!isPositive(fromAmount)) return undefined;
  const name = t(`${terms[field].zh}中一档的金额起点（元）`, `${terms[field].en}: a tier's first amount, in yuan,`);
  return below({ field, figure: { name, value: fromAmount }, comparedWith: LOWEST_TIER_AMOUNT });
}

export function doubtFees(effect: EffectRecorder, fees: Fees, inForce: Fees = {}): void {
  for (const field of TIER_FIELDS) {
    const tiers = fees[field] ?? [];
    for (const [index, tier] of tiers.entries()) {
      const current = inForce[field]?.find((other) => boundOf(other) === boundOf(tier));
      effect.doubt(doubtOfRate(field, tier, tiers[index - 1], current));
      if ("fromDays" in tier) continue;
      effect.doubt(doubtOfFixedFee(field, tier));
      effect.doubt(doubtOfTierAmount(field, tier));
    }
  }
}

export function doubtTerms(effect: EffectRecorder, given: FundTerms, inForce?: FundTerms): void {
  doubtFees(effect, given, inForce);
  for (const field of keysOf(TERM_CEILINGS)) {
    const value = given[field];
    if (value === undefined || value === inForce?.[field]) continue;
    const figure = { name: terms[field], value: String(value) };
    effect.doubt(above({ field, figure, comparedWith: TERM_CEILINGS[field] }));
  }
}

/**
 * §6.3.3: a Shenzhen fund whose redemption fee does not depend on the holding time must have a punitive rate. It is not
 * refused, because funds without one are already on the register, and must be able to change their other terms.
 */
export function doubtOfFlatFee(market: Market, { redemptionFees, punitiveRate }: FundTerms): Doubt | undefined {
  const [first] = redemptionFees;
  if (market !== "SZ" || punitiveRate !== undefined || !first) return undefined;
  if (redemptionFees.some(({ rate }) => !new Dec(rate).equals(first.rate))) return undefined;
  const comparison = {
    field: "punitiveRate",
    figure: { name: terms.punitiveRate, value: "0" },
    comparedWith: { name: t("单一赎回费率", "the one redemption rate"), value: first.rate },
  };
  const difference = t("未设置惩罚性费率", "no punitive rate is set");
  const message = t(
    `赎回费率为 ${first.rate}，与持有时间无关。这样的深证 LOF 应设置场内赎回惩罚性费率（2024 年指南 6.3.3）。`,
    `The redemption fee is ${first.rate} however long shares are held. Such a Shenzhen fund needs a punitive rate (2024 guide §6.3.3).`,
  );
  return doubtOf("INCONSISTENT", comparison, difference, message);
}

export function doubtOffering(effect: EffectRecorder, offering: OfferingTerms): void {
  doubtFees(effect, offering);
  const rate = { name: terms.interestRate, value: offering.interestRate };
  effect.doubt(above({ field: "interestRate", figure: rate, comparedWith: HIGHEST_INTEREST_RATE }));
  const price = { name: terms.issuePrice, value: offering.issuePrice };
  effect.doubt(farFrom({ field: "issuePrice", figure: price, comparedWith: PAR, tolerance: ISSUE_PRICE_TOLERANCE }));
}

/** A discount is the part of the rate that is charged, so 0.012 is probably the rate itself, and 0.04 is meant as 四折. */
export function doubtOfDiscount(field: string, discount: Named): Doubt | undefined {
  return isPositive(discount.value) ? below({ field, figure: discount, comparedWith: DEEPEST_DISCOUNT }) : undefined;
}
