import type { Venue } from "@/lib/choices";
import { present } from "@/lib/refusal";
import type { FundTerms, PurchaseTier, SubscriptionWorking } from "@/lib/rulebooks/lof/types";
import { interestOn, type RatePeriod } from "@/server/clearing/intake/subscription-rules";
import {
  Dec,
  formatShares,
  fromUnits,
  roundHalfUp,
  toDec,
  toUnits,
  truncate,
  truncateToWhole,
  type Units,
} from "@/server/engine/money";
import { pricePurchase, purchaseTier } from "@/server/rulebooks/lof/dealing/pricing";

const RATIO_DECIMALS = 8;

export type SubscriptionTerms = {
  byShares: boolean;
  venue: Venue;
  tiers: PurchaseTier[];
  discount: string;
  issuePrice: string;
  shareRounding: FundTerms["shareRounding"];
};

type Cost = Pick<PurchaseTier, "rate" | "fixedFee"> & {
  fee: Units;
  netAmount: Units;
  shares: Units;
  paid: Units;
  change: Units;
};

/** §4.2.5. An order by amount has its fee taken out of that amount. An order by shares pays the fee on top of their price. */
function costOf(
  quantity: Units,
  { byShares, venue, tiers, discount, issuePrice, shareRounding }: SubscriptionTerms,
): Cost {
  if (quantity === 0n) return { fee: 0n, netAmount: 0n, shares: 0n, paid: 0n, change: 0n };
  const amount = byShares ? roundHalfUp(toDec(quantity).times(issuePrice)) : quantity;
  const { rate, fixedFee } = purchaseTier(tiers, amount);
  if (byShares) {
    const price = toDec(quantity).times(issuePrice);
    const fee = fixedFee === undefined ? roundHalfUp(price.times(rate ?? 0)) : toUnits(fixedFee);
    return { rate, fixedFee, fee, netAmount: amount, shares: quantity, paid: amount + fee, change: 0n };
  }
  const priced = pricePurchase({
    amount,
    rate,
    fixedFee,
    discount,
    nav: issuePrice,
    venue,
    shareRounding,
    edition: "2024",
  });
  return {
    rate,
    fixedFee,
    fee: toUnits(priced.fee),
    netAmount: toUnits(priced.netAmount),
    shares: toUnits(priced.shares),
    paid: amount,
    change: toUnits(priced.refund),
  };
}

/** Interest is earned over `periods`, unless the manager has set the figure in place of its `rate`. */
export type InterestTerms = { toShares: boolean } & ({ periods: RatePeriod[] } | { rate: string; override: Units });

/** The yuan or shares of the first confirmation, and the part of them that stands after the second. */
type Confirmed = { first: Units; valid: Units };

function interestEarned(base: Units, earning: InterestTerms | undefined): Units {
  if (!earning) return 0n;
  if ("periods" in earning) return interestOn([{ amount: toDec(base), periods: earning.periods }]);
  return earning.override;
}

type InterestBasis = Pick<NonNullable<SubscriptionWorking["interest"]>, "rate" | "days" | "periods">;

function basisOf(earning: InterestTerms): InterestBasis {
  if ("override" in earning) return { rate: earning.rate };
  const { periods } = earning;
  return {
    rate: present(periods.at(-1), "a period of interest").rate,
    days: periods.reduce((total, { days }) => total + days, 0),
    periods: periods.length > 1 ? periods : undefined,
  };
}

/**
 * §4.2.2: a wholly failed order gets its principal and interest back. A partly failed one gets only the failed principal.
 * An order by amount earns interest on all that was first confirmed, and one by shares on its valid part only (§4.3.4).
 */
export function priceSubscription(
  terms: SubscriptionTerms,
  { first, valid }: Confirmed,
  earning?: InterestTerms,
): SubscriptionWorking {
  const { byShares, venue, discount, issuePrice } = terms;
  const { paid } = costOf(first, terms);
  const asked = costOf(valid, terms);
  const kept = asked.shares > 0n ? asked : costOf(0n, terms);
  const failed = kept.shares === 0n;
  const base = byShares && !failed ? kept.paid : paid;
  const interest = interestEarned(base, earning);
  const converted = earning?.toShares && !failed ? truncate(toDec(interest).dividedBy(issuePrice)) : 0n;
  const interestShares = venue === "on-exchange" ? truncateToWhole(converted) : converted;
  // Smaller orders pay a higher fee rate, so what is left after a cut can cost more than the whole order did.
  // The subscriber is never asked for more than it has paid.
  const principal = paid > kept.paid ? paid - kept.paid : 0n;
  return {
    type: "subscription",
    byShares,
    paid: fromUnits(paid),
    valid: formatShares(failed ? 0n : valid),
    rate: kept.rate,
    fixedFee: kept.fixedFee,
    discount,
    issuePrice,
    fee: fromUnits(byShares && kept.paid > paid ? paid - kept.netAmount : kept.fee),
    netAmount: fromUnits(kept.netAmount),
    subscribedShares: formatShares(kept.shares),
    interest: earning && {
      amount: fromUnits(interest),
      base: fromUnits(base),
      ...basisOf(earning),
      shares: formatShares(interestShares),
      refunded: failed,
    },
    shares: formatShares(kept.shares + interestShares),
    refund: fromUnits(principal + kept.change + (failed ? interest : 0n)),
  };
}

/** The share of `cut` that fits under the cap once `kept` is in. Truncated, so that the cap is never passed. */
export const proRataRatio = ({ cap, kept, cut }: { cap: Dec; kept: Dec; cut: Dec }): string =>
  cut.isZero()
    ? "1"
    : Dec.min(1, cap.minus(kept).dividedBy(cut)).toDecimalPlaces(RATIO_DECIMALS, Dec.ROUND_DOWN).toFixed();

export function proRataPart(quantity: Units, ratio: string, byShares: boolean): Units {
  const part = truncate(toDec(quantity).times(ratio));
  return byShares ? truncateToWhole(part) : part;
}
