import type { Venue } from "@/lib/choices";
import { present } from "@/lib/refusal";
import type {
  Edition,
  FundTerms,
  PurchaseTier,
  PurchaseWorking,
  RedemptionTier,
  RedemptionWorking,
} from "@/lib/rulebooks/lof/types";
import type { IsoDate } from "@/server/engine/dates";
import {
  divideHalfUp,
  formatShares,
  fromUnits,
  minUnits,
  ratioOf,
  roundHalfUp,
  sumUnits,
  timesHalfUp,
  toDec,
  toUnits,
  truncate,
  truncateToWhole,
  type Units,
} from "@/server/engine/money";

/** A tier includes its lower bound. */
export const purchaseTier = (tiers: PurchaseTier[], amount: Units): PurchaseTier =>
  present(
    tiers.findLast((tier) => toUnits(tier.fromAmount) <= amount),
    "a tier from zero",
  );

export const redemptionRate = (tiers: RedemptionTier[], holdingDays: number): string =>
  present(
    tiers.findLast((tier) => tier.fromDays <= holdingDays),
    "a tier from day zero",
  ).rate;

type Purchase = Pick<PurchaseTier, "rate" | "fixedFee"> & {
  amount: Units;
  discount: string;
  nav: string;
  venue: Venue;
  edition: Edition;
  shareRounding: FundTerms["shareRounding"];
};

/** The amount includes the fee, so at a rate r (after the discount) the fee is amount × r ÷ (1 + r). */
function purchaseFee({ amount, rate, fixedFee, discount }: Purchase): Units {
  if (fixedFee !== undefined) return minUnits(toUnits(fixedFee), amount);
  const listed = ratioOf(rate ?? "0");
  const charged = ratioOf(discount);
  const numerator = listed.over * charged.over;
  const denominator = listed.under * charged.under;
  return divideHalfUp(amount * numerator, denominator + numerator);
}

/** To two decimals. */
function sharesBought(netAmount: Units, nav: string, rounding: FundTerms["shareRounding"]): Units {
  const price = ratioOf(nav);
  if (rounding === "truncate") return (netAmount * price.under) / price.over;
  return divideHalfUp(netAmount * price.under, price.over);
}

/** 2024 guide §6.2.4 and §6.3.4; 2019 guide, chapter 5. */
export function pricePurchase(purchase: Purchase): PurchaseWorking {
  const { amount, rate, fixedFee, discount, nav, venue, edition } = purchase;
  const fee = purchaseFee(purchase);
  const netAmount = amount - fee;
  const onExchange = venue === "on-exchange";
  const shareRounding = onExchange ? "half_up" : purchase.shareRounding;
  const rounded = sharesBought(netAmount, nav, shareRounding);
  const shares = onExchange ? truncateToWhole(rounded) : rounded;
  // 99.995 shares round up to 100, which can be worth more than the net amount. The fund bears the difference.
  const invested = onExchange ? minUnits(timesHalfUp(shares, nav), netAmount) : netAmount;
  return {
    type: "purchase",
    edition,
    amount: fromUnits(amount),
    rate,
    fixedFee,
    discount,
    nav,
    shareRounding,
    fee: fromUnits(fee),
    netAmount: fromUnits(netAmount),
    sharesBeforeTruncation: onExchange ? fromUnits(rounded) : undefined,
    shares: onExchange ? formatShares(shares) : fromUnits(shares),
    investedAmount: fromUnits(invested),
    refund: fromUnits(netAmount - invested),
  };
}

export type RatedLot = { shares: Units; rate: string; registeredOn?: IsoDate; holdingDays?: number };

type Redemption = { lots: RatedLot[]; nav: string; discount: string; edition: Edition };

/** Both guides round each lot's fee. The 2024 one (§6.2.5) rounds the proceeds once, and the 2019 one lot by lot. */
export function priceRedemption({ lots, nav, discount, edition }: Redemption): RedemptionWorking {
  const charged = lots.map((lot) => ({ lot, fee: timesHalfUp(lot.shares, nav, lot.rate, discount) }));
  const shares = sumUnits(lots.map((lot) => lot.shares));
  const gross =
    edition === "2024" ? timesHalfUp(shares, nav) : sumUnits(lots.map((lot) => timesHalfUp(lot.shares, nav)));
  const fee = minUnits(sumUnits(charged.map(({ fee }) => fee)), gross);
  return {
    type: "redemption",
    edition,
    nav,
    discount,
    lots: charged.map(({ lot, fee }) => ({
      shares: formatShares(lot.shares),
      rate: lot.rate,
      registeredOn: lot.registeredOn,
      holdingDays: lot.holdingDays,
      fee: fromUnits(fee),
    })),
    shares: formatShares(shares),
    grossAmount: fromUnits(gross),
    fee: fromUnits(fee),
    netAmount: fromUnits(gross - fee),
  };
}

type Confirmation = { applied: Units; inShares: boolean; venue: Venue; edition: Edition };

/**
 * What a partial confirmation comes to. On-exchange shares are whole, and the 2019 text rounds to two decimals before
 * it drops the fraction: 99.996 shares are 100 by that text, and 99 by the 2024 one.
 */
export function confirmedPart(
  { applied, inShares, venue, edition }: Confirmation,
  part: { ratio: string } | { quantity: Units },
): Units {
  const mustBeWhole = inShares && venue === "on-exchange";
  if (!("ratio" in part)) return mustBeWhole ? truncateToWhole(part.quantity) : part.quantity;
  const exact = toDec(applied).times(part.ratio);
  if (!mustBeWhole) return roundHalfUp(exact);
  if (edition === "2024") return truncateToWhole(truncate(exact));
  return truncateToWhole(roundHalfUp(exact));
}
