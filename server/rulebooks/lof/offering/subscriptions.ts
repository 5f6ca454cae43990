import { present } from "@/lib/refusal";
import type { SubscriptionWorking } from "@/lib/rulebooks/lof/types";
import { calendarDaysBetween, type IsoDate } from "@/server/engine/dates";
import { minUnits, toUnits, type Units } from "@/server/engine/money";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import { type Fund, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { type InterestTerms, priceSubscription, type SubscriptionTerms } from "./pricing";

type Subscription = Pick<Order, "byShares" | "venue" | "discount" | "applicationDate"> & { orgId?: number };

/** §4.2.4: on-exchange rates are the same for every broker. */
export function subscriptionTerms(
  fund: Fund,
  { byShares, venue, discount, applicationDate }: Subscription,
): SubscriptionTerms {
  const {
    issuePrice,
    subscriptionFees,
    offExchangeSubscriptionFees = subscriptionFees,
  } = present(fund.offering, "a fund's offering");
  const tiers = venue === "on-exchange" ? subscriptionFees : offExchangeSubscriptionFees;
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

/** Prices a subscription with its interest: the manager's figure, or else the rate's from payment to the registration day. */
export function workAtRegistration(
  fund: Fund,
  order: Order,
  registrationDay: IsoDate,
  valid: Units,
): SubscriptionWorking {
  const { interestRate: rate, interestToShares: toShares } = present(fund.offering, "an offering");
  const earned =
    order.interest === null
      ? { days: calendarDaysBetween(order.paidOn ?? registrationDay, registrationDay) }
      : { override: toUnits(order.interest) };
  return workSubscription(fund, order, valid, { rate, toShares, ...earned });
}
