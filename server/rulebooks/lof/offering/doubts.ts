import type { Doubt } from "@/lib/effect";
import { present } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { addCalendarDays, calendarDaysBetween, type IsoDate, laterOf } from "@/server/engine/dates";
import { Dec, fromUnits, toUnits, type Units } from "@/server/engine/money";
import { longAfter } from "@/server/platform/validation/doubts/dates";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { above, below } from "@/server/platform/validation/doubts/figures";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { firstConfirmed, workSubscription } from "./subscriptions";

/** A manager's figure comes from its bank, and may differ from ours by a few days' interest, but not this many times over. */
const INTEREST_FACTOR = 3n;
/** A difference of a yuan is not worth a question. */
const INTEREST_IGNORED = toUnits("1");
/** Until the registration day is set, it is taken to be at most this far off. */
const DAYS_TO_REGISTRATION = 7;
/** Capital is verified within ten days of the offering's end. This leaves room for a long holiday too. */
const LATEST_REGISTRATION_DAYS = 30;
/** A cap under a tenth of what came in has probably lost a zero, or was typed in 万元. */
const SMALLEST_CAP_PART = 10;

function interestBetween(fund: Fund, order: Order, from: IsoDate, to: IsoDate): Units {
  const rate = present(fund.offering, "an offering").interestRate;
  const days = Math.max(0, calendarDaysBetween(from, to));
  const { interest } = workSubscription(fund, order, firstConfirmed(order), { rate, days, toShares: false });
  return toUnits(present(interest, "the interest").amount);
}

/** Compares the manager's figure with the least and the most that the offering's rate could give. */
export function doubtOfInterest(fund: Fund, order: Order, interest: string, today: IsoDate): Doubt | undefined {
  const soonest = fund.registrationDay ?? laterOf(today, fund.offeringEnd ?? today);
  const latest = fund.registrationDay ?? addCalendarDays(soonest, DAYS_TO_REGISTRATION);
  const least = interestBetween(fund, order, order.paidOn ?? soonest, soonest);
  const most = interestBetween(fund, order, order.paidOn ?? order.applicationDate, latest);
  const given = toUnits(interest);
  const field = "interest";
  const figure = { name: terms.interest, value: interest };
  const earned = (amount: Units, until: IsoDate): Named => ({
    name: t(`按利率计至 ${until} 的利息`, `the interest at the offering's rate up to ${until}`),
    value: fromUnits(amount),
  });
  if (given > most * INTEREST_FACTOR + INTEREST_IGNORED)
    return above({ field, figure, comparedWith: earned(most, latest) });
  if (given * INTEREST_FACTOR + INTEREST_IGNORED < least)
    return below({ field, figure, comparedWith: earned(least, soonest) });
  return undefined;
}

/** A cap above what came in cuts nothing, so it is doubted too. */
export function doubtOfCap(cap: string, subscribed: string): Doubt | undefined {
  const comparison = {
    field: "cap",
    figure: { name: t("募集上限", "The cap"), value: cap },
    comparedWith: { name: t("有效认购合计", "the total subscribed"), value: subscribed },
  };
  return new Dec(cap).times(SMALLEST_CAP_PART).lt(subscribed) ? below(comparison) : above(comparison);
}

export function doubtOfRegistrationDay(registrationDay: IsoDate, lastDay: IsoDate): Doubt | undefined {
  const figure = { name: terms.registrationDay, value: registrationDay };
  const comparedWith = { name: t("募集结束日", "the offering's last day"), value: lastDay };
  return longAfter({ field: "registrationDay", figure, comparedWith, usualDays: LATEST_REGISTRATION_DAYS });
}
