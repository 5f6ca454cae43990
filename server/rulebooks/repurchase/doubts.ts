import type { Doubt } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import { type Text, t } from "@/lib/text";
import type { Calendar } from "@/server/engine/calendar";
import { calendarDaysBetween, type IsoDate, laterOf } from "@/server/engine/dates";
import { formatShares, fromUnits, roundHalfUp, timesHalfUp, toDec, toUnits, type Units } from "@/server/engine/money";
import { longAfter, offTradingDay } from "@/server/platform/validation/doubts/dates";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { above, farFrom, outOfProportion } from "@/server/platform/validation/doubts/figures";
import { type Contract, sharesLeft } from "./contracts";

/**
 * A broker advances some 30% to 70% of a stock's value, and more on a bond. An amount that has lost a digit is a tenth
 * of that, and so falls below this.
 */
const LOWEST_ADVANCE_RATE = "0.15";
/** Usual annual rates are under 10%. This leaves room for a late penalty, and still catches a tenfold interest. */
const HIGHEST_ANNUAL_RATE = "0.36";
const DAYS_IN_INTEREST_YEAR = 360;
/** A short contract may carry a minimum charge, so it is allowed this many days' interest. */
const FEWEST_DAYS_CHARGED = 30;
/** A different day count or rounding changes the agreed interest by less than this fraction. */
const INTEREST_TOLERANCE = "0.1";
/** A contract runs for up to a year. */
const LONGEST_TERM_DAYS = 366;

const mostInterest = ({ initialAmount }: Contract, days: number): Units =>
  roundHalfUp(toDec(toUnits(initialAmount)).times(HIGHEST_ANNUAL_RATE).times(days).dividedBy(DAYS_IN_INTEREST_YEAR));

type Amount = { field: string; name: Text; value: string };

const unlike = ({ field, name, value }: Amount, comparedWith: Named): Doubt | undefined =>
  farFrom({ field, figure: { name, value }, comparedWith, tolerance: "0" });

/** What is paid back is the initial amount and a believable interest up to `until`. */
function unlikeInitialAmount(contract: Contract, amount: Amount, until: IsoDate): Doubt | undefined {
  const days = Math.max(calendarDaysBetween(contract.initialDate, until), FEWEST_DAYS_CHARGED);
  const interest = toUnits(amount.value) - toUnits(contract.initialAmount);
  if (interest >= 0n && interest <= mostInterest(contract, days)) return undefined;
  return unlike(amount, { name: t("初始交易金额", "the initial amount"), value: contract.initialAmount });
}

/** An early repurchase may save any of the interest, and a late one may add interest for the days overdue. */
function unlikeAgreedAmount(contract: Contract, amount: Amount, today: IsoDate): Doubt | undefined {
  if (contract.repurchaseAmount === null) return undefined;
  const initial = toUnits(contract.initialAmount);
  const agreed = toUnits(contract.repurchaseAmount);
  const leeway = agreed > initial ? timesHalfUp(agreed - initial, INTEREST_TOLERANCE) : 0n;
  const daysOverdue = Math.max(calendarDaysBetween(contract.dueDate, today), 0);
  const least = today < contract.dueDate ? initial : agreed - leeway;
  const most = agreed + leeway + mostInterest(contract, daysOverdue);
  const paid = toUnits(amount.value);
  if (least <= paid && paid <= most) return undefined;
  const name = t(`约定于 ${contract.dueDate} 购回的金额`, `the amount agreed for ${contract.dueDate}`);
  return unlike(amount, { name, value: contract.repurchaseAmount });
}

export function doubtOfRepurchaseAmount(contract: Contract, value: string, today: IsoDate): Doubt | undefined {
  const amount = { field: "amount", name: t("购回交易金额", "The repurchase amount"), value };
  return (
    unlikeAgreedAmount(contract, amount, today) ??
    unlikeInitialAmount(contract, amount, laterOf(today, contract.dueDate))
  );
}

/** A repurchase is of the whole contract, so after a seizure it is bound to fail. */
export const doubtOfSeizedContract = (contract: Contract): Doubt | undefined =>
  above({
    field: "contractNo",
    figure: { name: t("购回数量", "The quantity to repurchase"), value: formatShares(toUnits(contract.quantity)) },
    comparedWith: {
      name: t("司法扣划后剩余的数量", "what a court's seizure has left"),
      value: formatShares(sharesLeft(contract)),
    },
  });

function doubtOfAdvance({ quantity, initialAmount }: Contract, price: Named): Doubt | undefined {
  const shares = withSeparators(quantity);
  const name = t(
    `${shares} 股（张）按${price.name.zh} ${price.value} 计算的市值`,
    `the value of ${shares} at ${price.name.en} (${price.value})`,
  );
  return outOfProportion({
    field: "amount",
    figure: { name: t("初始交易金额", "The initial amount"), value: initialAmount },
    comparedWith: { name, value: fromUnits(timesHalfUp(toUnits(quantity), price.value)) },
    atLeast: LOWEST_ADVANCE_RATE,
    atMost: "1",
  });
}

/** `price` is what one of the contract's securities is worth, where that is known. */
export function doubtsOfNewContract(calendar: Calendar, contract: Contract, price: Named | undefined): Doubt[] {
  const { initialDate, dueDate, repurchaseAmount } = contract;
  const dueDateName = t("购回日", "The due date");
  const agreed = { field: "repurchaseAmount", name: t("约定的购回交易金额", "The agreed repurchase amount") };
  const doubts = [
    price && doubtOfAdvance(contract, price),
    repurchaseAmount ? unlikeInitialAmount(contract, { ...agreed, value: repurchaseAmount }, dueDate) : undefined,
    offTradingDay(calendar, dueDate, dueDateName, "dueDate"),
    longAfter({
      field: "dueDate",
      figure: { name: dueDateName, value: dueDate },
      comparedWith: { name: t("成交日期", "the trade date"), value: initialDate },
      usualDays: LONGEST_TERM_DAYS,
    }),
  ];
  return doubts.filter((doubt) => doubt !== undefined);
}
