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

/** 2024 guide §6.2.4 and §6.3.4; 2019 guide, chapter 5. */
export function pricePurchase({
  amount,
  rate,
  fixedFee,
  discount,
  nav,
  venue,
  edition,
  shareRounding: offExchangeRounding,
}: Purchase): PurchaseWorking {
  const listed = ratioOf(rate ?? "0");
  const charged = ratioOf(discount);
  const price = ratioOf(nav);
  const over = listed.over * charged.over;
  const under = listed.under * charged.under;
  const fee = fixedFee === undefined ? divideHalfUp(amount * over, under + over) : minUnits(toUnits(fixedFee), amount);
  const netAmount = amount - fee;
  const onExchange = venue === "on-exchange";
  const shareRounding = onExchange ? "half_up" : offExchangeRounding;
  const rounded =
    shareRounding === "truncate"
      ? (netAmount * price.under) / price.over
      : divideHalfUp(netAmount * price.under, price.over);
  const shares = onExchange ? truncateToWhole(rounded) : rounded;
  // Rounding x.995 up to a whole share can cost a fen more than was paid. The fund bears it.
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

/** Both texts round each lot's fee. The 2024 one (§6.2.5) rounds the proceeds once, the 2019 one lot by lot. */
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

/** What a partial confirmation comes to. On-exchange shares end whole: the 2019 text rounds before it truncates. */
export function confirmedPart(
  { applied, inShares, venue, edition }: Confirmation,
  part: { ratio: string } | { quantity: Units },
): Units {
  const wholeShares = inShares && venue === "on-exchange";
  const round = wholeShares && edition === "2024" ? truncate : roundHalfUp;
  const quantity = "ratio" in part ? round(toDec(applied).times(part.ratio)) : part.quantity;
  return wholeShares ? truncateToWhole(quantity) : quantity;
}
