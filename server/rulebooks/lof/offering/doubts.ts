import type { Doubt } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import { present } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { counted, t } from "@/lib/text";
import { addCalendarDays, type IsoDate, laterOf } from "@/server/engine/dates";
import { Dec, formatShares, fromUnits, toUnits, type Units } from "@/server/engine/money";
import { longAfter } from "@/server/platform/validation/doubts/dates";
import { doubtOf, type Named } from "@/server/platform/validation/doubts/doubt";
import { above, below } from "@/server/platform/validation/doubts/figures";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import type { Offering } from "./offering";
import type { OfferingProgress } from "./progress";
import { earningPeriods, firstConfirmed, workSubscription } from "./subscriptions";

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

function interestBetween(fund: Offering, order: Order, from: IsoDate, until: IsoDate): Units {
  const periods = earningPeriods(fund, order, { from, until });
  const { interest } = workSubscription(fund, order, firstConfirmed(order), { periods, toShares: false });
  return toUnits(present(interest, "the interest").amount);
}

/** Compares the manager's figure with the least and the most that the offering's rate could give. */
export function doubtOfInterest(fund: Offering, order: Order, interest: string, today: IsoDate): Doubt | undefined {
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

/** The manager is about to call the offering a success, counting cash that nobody guarantees (§4.2.1, §4.3.1). */
export function doubtOfUnpaid({ unpaid, amount }: OfferingProgress): Doubt | undefined {
  if (unpaid.orders === 0) return undefined;
  const comparison = {
    field: "outcome",
    figure: { name: t("尚未缴付的认购资金", "The cash still unpaid"), value: unpaid.amount },
    comparedWith: { name: t("募集金额", "the amount raised"), value: amount },
  };
  const difference = t(`${unpaid.orders} 笔认购尚未缴款`, `${counted(unpaid.orders, "subscription")} unpaid`);
  const owed = withSeparators(unpaid.amount);
  const message = t(
    `${unpaid.orders} 笔认购的 ${owed} 元尚未缴付。资金不到位的认购将失败，不登记份额。`,
    `${owed} is still unpaid, for ${counted(unpaid.orders, "subscription")}. Any whose cash does not come will fail, and get no shares.`,
  );
  return doubtOf("UNFINISHED_BUSINESS", comparison, difference, message);
}

/** §4.3.2 names two grounds for cutting an order on the Shenzhen exchange, and leaves any other to the depository. */
export function doubtOfShenzhenCut(order: Order, confirmed: Units): Doubt {
  const comparison = {
    field: "result",
    figure: { name: terms.allotted, value: formatShares(confirmed) },
    comparedWith: { name: terms.firstConfirmed, value: formatShares(firstConfirmed(order)) },
  };
  const difference = t(
    "不属于末日比例确认或单一投资者超过 50%",
    "neither the last day's pro-rata nor a holder above 50%",
  );
  const message = t(
    `${order.orderNo} 是深市场内认购。除按时办理的末日比例确认和单一投资者超过 50% 外，削减须经运营方认可。`,
    `${order.orderNo} was placed on the Shenzhen exchange. Unless it is the last day's pro-rata, made in time, or its holder is above 50%, a cut needs the operator's consent.`,
  );
  return doubtOf("INCONSISTENT", comparison, difference, message);
}
