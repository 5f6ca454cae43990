import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import type { Market, Venue } from "@/lib/choices";
import type { CashItemType, DistributionChannel, FundStatus, OrderKind, OrderType } from "@/lib/rulebooks/lof/choices";
import type { Edition, FundTerms, OrderWorking, PurchaseTier, RedemptionTier } from "@/lib/rulebooks/lof/types";
import type { Text } from "@/lib/text";
import type { Calendar } from "@/server/engine/calendar";
import { calendarDaysBetween, type IsoDate, inForce, laterOf } from "@/server/engine/dates";
import type { LotRule, LotSlice } from "@/server/engine/lots";
import type { Units } from "@/server/engine/money";
import { pricePurchase, priceRedemption, purchaseTier, redemptionRate } from "./pricing";

/** The day from which the 2024 guide applies to Shanghai orders (§12.9). */
const EDITION_2024_FROM = "2024-11-29";

/** The 2024 text speaks of on-exchange shares only, so the 2019 text still governs off-exchange ones. */
export const editionOf = (market: Market, venue: Venue, applicationDate: IsoDate): Edition =>
  venue === "off-exchange" || (market === "SH" && applicationDate < EDITION_2024_FROM) ? "2019" : "2024";

export function pricingArticle(market: Market, edition: Edition, kind: OrderKind): Text {
  if (edition === "2019") return lofGuide2019(kind === "subscription" ? 3 : 5);
  if (kind === "subscription") return lofGuide2024(market === "SH" ? "4.2.5" : "4.3.4");
  if (kind === "purchase") return lofGuide2024(market === "SH" ? "6.2.4" : "6.3.4");
  return lofGuide2024(market === "SH" ? "6.2.5" : "6.3.5");
}

export type Distribution = {
  channel: DistributionChannel;
  discountFloor: string;
  purchaseFees: PurchaseTier[] | null;
  redemptionFees: RedemptionTier[] | null;
};

export const sellsAt = (distribution: Distribution | undefined, venue: Venue): boolean =>
  distribution?.channel === "both" ||
  distribution?.channel === (venue === "on-exchange" ? "on_exchange" : "off_exchange");

/** All that decides how one seller's orders in one fund on one day are worked out. */
export type Dealing = {
  market: Market;
  venue: Venue;
  applicationDate: IsoDate;
  terms: FundTerms;
  distribution: Distribution | undefined;
};

/**
 * On-exchange orders take the fund's on-exchange tiers. Off-exchange ones take the distributor's own, or else the fund's
 * off-exchange tiers. A broker that sells a Shenzhen fund at both venues uses the off-exchange tiers at both (§6.3.2-3).
 */
function tiersOf({ market, venue, terms, distribution }: Dealing): Pick<FundTerms, "purchaseFees" | "redemptionFees"> {
  if (venue === "on-exchange" && !(market === "SZ" && sellsAt(distribution, "off-exchange"))) return terms;
  return {
    purchaseFees: distribution?.purchaseFees ?? terms.offExchangePurchaseFees ?? terms.purchaseFees,
    redemptionFees: distribution?.redemptionFees ?? terms.offExchangeRedemptionFees ?? terms.redemptionFees,
  };
}

/**
 * §6.3.3: on-exchange, a Shenzhen fund may charge just two rates in place of its tiers. Shares held for fewer than
 * `punitiveBelowDays` pay the punitive rate, and all others pay the rate of the tier for a holding of one day.
 */
function rateFor(dealing: Dealing, holdingDays: number): string {
  const { punitiveBelowDays, punitiveRate } = dealing.terms;
  const tiers = tiersOf(dealing).redemptionFees;
  const banded =
    dealing.market === "SZ" &&
    dealing.venue === "on-exchange" &&
    punitiveBelowDays !== undefined &&
    punitiveRate !== undefined;
  if (!banded) return redemptionRate(tiers, holdingDays);
  return holdingDays < punitiveBelowDays ? punitiveRate : redemptionRate(tiers, 1);
}

export const dealingEdition = ({ market, venue, applicationDate }: Dealing): Edition =>
  editionOf(market, venue, applicationDate);

export const purchaseTierOf = (dealing: Dealing, amount: Units): PurchaseTier =>
  purchaseTier(tiersOf(dealing).purchaseFees, amount);

/**
 * Which lots a redemption takes. The 2024 guide (§6.1.4) says first in, first out. Under the 2019 guide the fund's terms
 * set the order, and an order may name one lot by its date.
 */
export const lotRuleOf = (dealing: Dealing, lotDate: IsoDate | null | undefined): LotRule => ({
  usableOn: dealing.applicationDate,
  order: dealingEdition(dealing) === "2024" ? "fifo" : dealing.terms.lotOrder,
  registeredOn: lotDate ?? undefined,
});

export type Pricing = { nav: string; discount: string };

export function workPurchase(dealing: Dealing, amount: Units, pricing: Pricing): OrderWorking {
  const { rate, fixedFee } = purchaseTierOf(dealing, amount);
  const { venue, terms } = dealing;
  return pricePurchase({
    nav: pricing.nav,
    discount: pricing.discount,
    amount,
    rate,
    fixedFee,
    venue,
    edition: dealingEdition(dealing),
    shareRounding: terms.shareRounding,
  });
}

export function workRedemption(
  dealing: Dealing,
  slices: LotSlice[],
  pricing: Pricing,
  confirmationDate: IsoDate,
): OrderWorking {
  const convention = dealing.terms.holdingEnd;
  const date = convention === "application" ? dealing.applicationDate : confirmationDate;
  const lots = slices.map(({ lot: { registeredOn }, quantity }) => {
    const holdingDays = calendarDaysBetween(registeredOn, date);
    return { registeredOn, shares: quantity, holdingDays, rate: rateFor(dealing, holdingDays) };
  });
  return {
    ...priceRedemption({ ...pricing, lots, edition: dealingEdition(dealing) }),
    holdingEnd: { convention, date },
  };
}

/** A purchase or a subscription is paid on T+2. */
export const PAYMENT_CYCLE = 2;

/** Trading days from application to payment. It is 0 for refunds and fees, which `cashDate` puts after registration. */
export function cashCycle(type: OrderKind | CashItemType, terms: FundTerms): number {
  if (type === "refund" || type === "subscription_fee") return 0;
  return type === "purchase" || type === "subscription" ? PAYMENT_CYCLE : terms.redemptionCycle;
}

/** T+cycle, but never before the trading day after registration, which is later when the manager confirms late. */
export const cashDate = (
  calendar: Calendar,
  item: { applicationDate: IsoDate; registeredOn: IsoDate; cycle: number },
): IsoDate => laterOf(calendar.addTradingDays(item.applicationDate, item.cycle), calendar.next(item.registeredOn));

type StatusHistory = {
  offeringStart: IsoDate | null;
  offeringEnd: IsoDate | null;
  statuses: { effectiveFrom: IsoDate; status: FundStatus }[];
};

export function statusOn({ offeringStart, offeringEnd, statuses }: StatusHistory, date: IsoDate): FundStatus {
  if (offeringStart && offeringEnd && date <= offeringEnd) return date < offeringStart ? "stopped" : "offering";
  return inForce(statuses, date)?.status ?? "stopped";
}

const STATUSES_THAT_TAKE: Record<OrderType, FundStatus[]> = {
  subscription: ["offering"],
  purchase: ["open", "purchase_only"],
  redemption: ["open", "redemption_only"],
};

export const allows = (status: FundStatus, type: OrderType): boolean => STATUSES_THAT_TAKE[type].includes(status);

/** Whether an order states shares, as opposed to an amount in yuan (§4.1.2 and §6.1.1). */
export const isByShares = (type: OrderType, { market, venue }: Pick<Dealing, "market" | "venue">): boolean =>
  type === "redemption" || (type === "subscription" && market === "SZ" && venue === "on-exchange");
