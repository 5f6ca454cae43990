import type { Doubt } from "@/lib/effect";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { longAfter } from "@/server/platform/validation/doubts/dates";
import type { Named } from "@/server/platform/validation/doubts/doubt";

// What is usual in the offering of any fund, LOF or ETF.

/** Subscription cash earns the demand deposit rate, a fraction of one per cent. A slipped decimal point takes it above this. */
export const HIGHEST_INTEREST_RATE: Named = {
  name: t("活期存款利率的通常上限", "the most that demand deposits pay"),
  value: "0.02",
};

/** The regulator allows an offering three months. */
const LONGEST_OFFERING_DAYS = 92;

export const doubtOfOfferingPeriod = (firstDay: IsoDate, lastDay: IsoDate): Doubt | undefined =>
  longAfter({
    field: "offeringEnd",
    figure: { name: terms.offeringEnd, value: lastDay },
    comparedWith: { name: t("募集开始日", "its first day"), value: firstDay },
    usualDays: LONGEST_OFFERING_DAYS,
  });
