import { and, eq, ne } from "drizzle-orm";
import { corporateActions } from "@/db/schema/corporate-actions";
import type { Doubt } from "@/lib/effect";
import { withoutPadding } from "@/lib/figures";
import { t } from "@/lib/text";
import { calendarDaysBetween, type IsoDate } from "@/server/engine/dates";
import { Dec } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { longAfter, namedToday } from "@/server/platform/validation/doubts/dates";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { above, manyTimesOff, outOfProportion, usualMost } from "@/server/platform/validation/doubts/figures";
import { enteredBefore } from "@/server/platform/validation/doubts/repeats";
import { farFromPrice } from "@/server/register/reference/price-doubts";
import { loadReferencePrices, namedFaceValue } from "@/server/register/reference/reference-prices";
import type { Security } from "@/server/register/reference/securities";
import type { CorporateAction } from "./announcements";

// Issuers announce what ten shares get, and the form takes what one gets, so the usual slip is a factor of ten.

/** As a fraction of the price. Few stocks pay more in a whole year. */
const HIGHEST_DIVIDEND_YIELD = "0.08";
/** Yuan for each share, where neither a price nor an earlier dividend is known. */
const HIGHEST_DIVIDEND = "3";
/** As fractions of the face value. A 3.5% coupon is 3.5 yuan a bond, and falls below this range if typed as 0.035. */
const USUAL_COUPON = { atLeast: "0.001", atMost: "0.15" };
/** New shares for each share held. One for ten is 0.1, and exceeds this if typed as 1. */
const MOST_NEW_SHARES = "0.9";
/** As fractions of the market price. Rights are offered at a discount, and a priority offer at about the market. */
const USUAL_EXERCISE_PRICE = { atLeast: "0.2", atMost: "1.2" };
/** An action is announced days or weeks before its record date, and is over days or weeks after it. */
const MOST_DAYS_AHEAD = 90;
const MOST_DAYS_TO_FINISH = 60;
/** No issuer repeats the same action this soon. */
const REPEAT_WITHIN_DAYS = 25;

/** `target` is what a right buys. */
type Announced = { action: CorporateAction; security: Security; target: Security };

const perShareOf = ({ perShare }: CorporateAction): { field: string; figure: Named } => ({
  field: "perShare",
  figure: { name: t("每股（张）所得", "The figure for each share or bond"), value: perShare },
});

function doubtOfDividend(
  action: CorporateAction,
  others: CorporateAction[],
  price: Named | undefined,
): Doubt | undefined {
  const perShare = perShareOf(action);
  const tooHigh = price && outOfProportion({ ...perShare, comparedWith: price, atMost: HIGHEST_DIVIDEND_YIELD });
  if (tooHigh) return tooHigh;
  const last = others.at(-1);
  if (last) {
    const name = t(`上一次分红（${last.recordDate}）`, `the last dividend (${last.recordDate})`);
    const comparedWith = { name, value: withoutPadding(last.perShare) };
    return manyTimesOff({ ...perShare, comparedWith });
  }
  return price ? undefined : above({ ...perShare, comparedWith: usualMost(HIGHEST_DIVIDEND) });
}

/** An announcement gives yuan of face value for each share, and the form takes bonds: 1.5 yuan is 0.015 of one. */
function doubtOfAllotment({ action, target }: Announced, price: Named): Doubt | undefined {
  const value = new Dec(action.perShare).times(target.parValue).toFixed();
  const figure = { name: t("每股配售的债券面值", "The face value allotted to each share"), value };
  return above({ field: "perShare", figure, comparedWith: price });
}

function doubtOfPerShare(announced: Announced, others: CorporateAction[], price: Named | undefined): Doubt | undefined {
  const { action, security } = announced;
  if (action.kind === "cash_dividend") return doubtOfDividend(action, others, price);
  if (action.kind === "coupon")
    return outOfProportion({ ...perShareOf(action), comparedWith: namedFaceValue(security), ...USUAL_COUPON });
  if (action.kind === "bond_allotment" && price) return doubtOfAllotment(announced, price);
  return above({ ...perShareOf(action), comparedWith: usualMost(MOST_NEW_SHARES) });
}

function doubtOfExercisePrice({ action, target }: Announced, price: Named | undefined): Doubt | undefined {
  if (action.price === null) return undefined;
  const figure = { name: t("认购价格", "The exercise price"), value: action.price };
  if (action.kind === "bond_allotment") return farFromPrice(figure, namedFaceValue(target), "price");
  if (price) return outOfProportion({ field: "price", figure, comparedWith: price, ...USUAL_EXERCISE_PRICE });
  // A share is not issued below its face value.
  return outOfProportion({ field: "price", figure, comparedWith: namedFaceValue(target), atLeast: "1" });
}

function doubtsOfDates(
  { recordDate, paymentDate, exerciseUntil }: CorporateAction,
  today: IsoDate,
): (Doubt | undefined)[] {
  const afterRecordDate = (field: string, figure: Named): Doubt | undefined =>
    longAfter({
      field,
      figure,
      comparedWith: { name: t("权益登记日", "the record date"), value: recordDate },
      usualDays: MOST_DAYS_TO_FINISH,
    });
  const doubts = [
    longAfter({
      field: "recordDate",
      figure: { name: t("权益登记日", "The record date"), value: recordDate },
      comparedWith: namedToday(today),
      usualDays: MOST_DAYS_AHEAD,
    }),
  ];
  if (paymentDate)
    doubts.push(afterRecordDate("paymentDate", { name: t("发放日", "The payment date"), value: paymentDate }));
  if (exerciseUntil) {
    const name = t("认购截止日", "The last day to exercise");
    doubts.push(afterRecordDate("exerciseUntil", { name, value: exerciseUntil }));
  }
  return doubts;
}

function doubtOfRepeat(action: CorporateAction, others: CorporateAction[]): Doubt | undefined {
  const twin = others.find(
    ({ perShare, recordDate }) =>
      new Dec(perShare).equals(action.perShare) &&
      Math.abs(calendarDaysBetween(recordDate, action.recordDate)) <= REPEAT_WITHIN_DAYS,
  );
  if (!twin) return undefined;
  return enteredBefore({
    field: "recordDate",
    figure: { name: t("权益登记日", "The record date"), value: action.recordDate },
    comparedWith: { name: t("已录入的相同权益的登记日", "that of an equal action"), value: twin.recordDate },
  });
}

export async function doubtAction(ctx: DepositoryContext, announced: Announced): Promise<void> {
  const { tx, today, effect } = ctx;
  const { action, security } = announced;
  const prices = await loadReferencePrices(ctx, [security.code], today);
  const price = prices.on(security, action.recordDate);
  const others = await tx
    .select()
    .from(corporateActions)
    .where(
      and(
        eq(corporateActions.securityId, security.id),
        eq(corporateActions.kind, action.kind),
        ne(corporateActions.id, action.id),
      ),
    )
    .orderBy(corporateActions.recordDate);
  effect.doubt(doubtOfPerShare(announced, others, price));
  effect.doubt(doubtOfExercisePrice(announced, price));
  for (const doubt of doubtsOfDates(action, today)) effect.doubt(doubt);
  effect.doubt(doubtOfRepeat(action, others));
}
