import { and, eq, type SQL } from "drizzle-orm";
import { lofOrders } from "@/db/schema/lof";
import { present } from "@/lib/refusal";
import type { SubscriptionWorking } from "@/lib/rulebooks/lof/types";
import { type RatePeriod, ratePeriods } from "@/server/clearing/intake/subscription-rules";
import { earlierOf, type IsoDate, inForce } from "@/server/engine/dates";
import { minUnits, toUnits, type Units } from "@/server/engine/money";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import { type Fund, termsOn } from "@/server/rulebooks/lof/funds/funds";
import type { Offering } from "./offering";
import { type InterestTerms, priceSubscription, type SubscriptionTerms } from "./pricing";

type Subscription = Pick<Order, "orgId" | "byShares" | "venue" | "discount" | "applicationDate">;

/** §4.2.4: on-exchange rates are the same for every broker. Off-exchange, each distributor may have its own (2019 ch. 3). */
export function subscriptionTerms(
  fund: Fund,
  { orgId, byShares, venue, discount, applicationDate }: Subscription,
): SubscriptionTerms {
  const {
    issuePrice,
    subscriptionFees,
    offExchangeSubscriptionFees = subscriptionFees,
  } = present(fund.offering, "a fund's offering");
  const ownFees = inForce(fund.distributors.get(orgId) ?? [], applicationDate)?.subscriptionFees;
  const tiers = venue === "on-exchange" ? subscriptionFees : (ownFees ?? offExchangeSubscriptionFees);
  return { byShares, venue, discount, issuePrice, tiers, shareRounding: termsOn(fund, applicationDate).shareRounding };
}

export const firstConfirmed = ({ confirmed, applied }: Pick<Order, "confirmed" | "applied">): Units =>
  toUnits(confirmed ?? applied);

/** The yuan or shares that stand after the second confirmation. Without one, all that was first confirmed stands. */
export const standing = (order: Order): Units =>
  order.allotted === null ? firstConfirmed(order) : minUnits(toUnits(order.allotted), firstConfirmed(order));

export const workSubscription = (
  fund: Fund,
  order: Subscription & Pick<Order, "confirmed" | "applied">,
  valid = firstConfirmed(order),
  interest?: InterestTerms,
): SubscriptionWorking =>
  priceSubscription(subscriptionTerms(fund, order), { first: firstConfirmed(order), valid }, interest);

/**
 * The rates at which an order's cash earns between two days. On the Shenzhen exchange that is the official rate, for as
 * long as the depository holds the cash (§4.3.4, §4.3.6). Anywhere else it is the manager's own (§4.2.6).
 */
export function earningPeriods(
  fund: Offering,
  { byShares }: Pick<Order, "byShares">,
  { from, until }: { from: IsoDate; until: IsoDate },
): RatePeriod[] {
  const filed = present(fund.offering, "an offering").interestRate;
  if (!byShares) return ratePeriods({ official: [], filed }, from, until);
  return ratePeriods({ official: fund.depositRates, filed }, from, earlierOf(until, fund.proceedsDay ?? until));
}

/** Prices a subscription with its interest: the manager's figure, or else what its cash has earned since it was paid. */
export function workAtRegistration(
  fund: Offering,
  order: Order,
  registrationDay: IsoDate,
  valid: Units,
): SubscriptionWorking {
  const { interestRate: rate, interestToShares: toShares } = present(fund.offering, "an offering");
  if (order.interest !== null)
    return workSubscription(fund, order, valid, { toShares, rate, override: toUnits(order.interest) });
  const periods = earningPeriods(fund, order, { from: order.paidOn ?? registrationDay, until: registrationDay });
  return workSubscription(fund, order, valid, { toShares, periods });
}

/** What stands of an order under the outcome that the manager has named. */
export const validUnder = ({ outcome }: Fund, order: Order): Units => (outcome === "failed" ? 0n : standing(order));

export const subscriptionsOf = (fund: Fund): SQL | undefined =>
  and(eq(lofOrders.fundId, fund.id), eq(lofOrders.kind, "subscription"));
