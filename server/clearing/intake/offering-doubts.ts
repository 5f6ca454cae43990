import type { Doubt } from "@/lib/effect";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type IsoDate, inForce } from "@/server/engine/dates";
import { longAfter } from "@/server/platform/validation/doubts/dates";
import { farFrom } from "@/server/platform/validation/doubts/figures";
import type { DepositRate } from "@/server/register/reference/deposit-rates";

// What is usual in the offering of any fund, LOF or ETF.

/** The official rate is the one that is paid, so a filing that gives another will promise its subscribers the wrong one. */
export function doubtOfFiledRate(official: DepositRate[], filed: string, firstDay: IsoDate): Doubt | undefined {
  const inForceAtStart = inForce(official, firstDay);
  if (!inForceAtStart) return undefined;
  return farFrom({
    field: "interestRate",
    figure: { name: terms.interestRate, value: filed },
    comparedWith: {
      name: t("实际适用的活期存款利率", "the official demand deposit rate, which will apply,"),
      value: inForceAtStart.rate,
    },
    tolerance: "0",
  });
}

/** The regulator allows an offering three months. */
const LONGEST_OFFERING_DAYS = 92;

export const doubtOfOfferingPeriod = (firstDay: IsoDate, lastDay: IsoDate): Doubt | undefined =>
  longAfter({
    field: "offeringEnd",
    figure: { name: terms.offeringEnd, value: lastDay },
    comparedWith: { name: t("募集开始日", "its first day"), value: firstDay },
    usualDays: LONGEST_OFFERING_DAYS,
  });
