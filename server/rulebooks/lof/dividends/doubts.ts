import { eq } from "drizzle-orm";
import { dividends } from "@/db/schema/lof-events";
import type { Doubt } from "@/lib/effect";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { calendarDaysBetween } from "@/server/engine/dates";
import { Dec } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import { farAhead, longAfter } from "@/server/platform/validation/doubts/dates";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { outOfProportion } from "@/server/platform/validation/doubts/figures";
import { enteredBefore } from "@/server/platform/validation/doubts/repeats";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { namedNav, navsUpTo, startingValue } from "@/server/rulebooks/lof/funds/nav-doubts";
import { type Dividend, selectDividends } from "./records";

/**
 * As a fraction of the NAV. Announcements quote the dividend for ten shares, and we ask for one share's. An ordinary
 * dividend of 0.20 for ten, typed as 0.20, is 20% of a NAV of 1, and so is doubted.
 */
const HIGHEST_YIELD = "0.15";
/** A dividend is paid within days of its record date. This leaves room for a long holiday. */
const LATEST_PAYMENT_DAYS = 21;
/** No fund pays more often than monthly, so an equal dividend this near is the same one under another date. */
const REPEAT_DAYS = 14;

const namedPerShare = (value: string): Named => ({ name: t("每份红利", "The dividend for one share"), value });

function doubtOfRepeat({ id, perShare, recordDate }: Dividend, all: Dividend[]): Doubt | undefined {
  const twin = all.find(
    (other) =>
      other.id !== id &&
      new Dec(other.perShare).eq(perShare) &&
      Math.abs(calendarDaysBetween(other.recordDate, recordDate)) <= REPEAT_DAYS,
  );
  if (!twin) return undefined;
  const name = t(`权益登记日 ${twin.recordDate} 的分红`, `the dividend of ${twin.recordDate}`);
  const comparedWith = { name, value: twin.perShare };
  return enteredBefore({ field: "recordDate", figure: namedPerShare(perShare), comparedWith });
}

export async function doubtDividend({ tx, effect, today }: DayContext, fund: Fund, dividend: Dividend): Promise<void> {
  const { perShare, recordDate, paymentDate } = dividend;
  const [latest] = await navsUpTo(tx, fund, today, 1);
  const worth = latest ? namedNav(latest) : startingValue(fund);
  effect.doubt(
    outOfProportion({ field: "perShare", figure: namedPerShare(perShare), comparedWith: worth, atMost: HIGHEST_YIELD }),
  );

  const all = await selectDividends(tx, eq(dividends.fundId, fund.id));
  effect.doubt(doubtOfRepeat(dividend, all));

  effect.doubt(farAhead(today, recordDate, terms.recordDate, "recordDate"));
  const figure = { name: terms.paymentDate, value: paymentDate };
  const comparedWith = { name: t("权益登记日", "the record date"), value: recordDate };
  effect.doubt(longAfter({ field: "paymentDate", figure, comparedWith, usualDays: LATEST_PAYMENT_DAYS }));
}
