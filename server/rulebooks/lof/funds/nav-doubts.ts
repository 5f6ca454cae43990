import { and, desc, eq, gt, gte, lte, ne } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { navs } from "@/db/schema/lof";
import { conversions } from "@/db/schema/lof-events";
import type { Doubt } from "@/lib/effect";
import type { ConversionRule } from "@/lib/rulebooks/lof/types";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { addCalendarDays, calendarDaysBetween, earlierOf, type IsoDate, laterOf } from "@/server/engine/dates";
import { Dec } from "@/server/engine/money";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { farFrom, manyTimesOff } from "@/server/platform/validation/doubts/figures";
import { dividendsBetween } from "@/server/rulebooks/lof/dividends/records";
import type { Fund } from "./funds";

/** A fund holds many securities, so from one day to the next it moves less than one of them may. */
const DAILY_TOLERANCE = "0.1";
/** Enough to span the longest holiday with its weekends. NAVs that are further apart get `DRIFT_TOLERANCE`. */
const RECENT_DAYS = 14;
const DRIFT_TOLERANCE = "0.3";

export const PAR: Named = { name: t("基金份额面值", "a share's par value"), value: "1.00" };

type DatedNav = { date: IsoDate; nav: string };

export const namedNav = ({ date, nav }: DatedNav): Named => ({
  name: t(`该基金 ${date} 的净值`, `the NAV of ${date}`),
  value: nav,
});

/** What a share is worth before its first NAV. */
export const startingValue = ({ offering }: Fund): Named =>
  offering ? { name: t("发行价", "the issue price"), value: offering.issuePrice } : PAR;

/** The last `count` NAVs up to and including a day, the latest first. */
export const navsUpTo = (tx: Tx, fund: Fund, date: IsoDate, count: number): Promise<DatedNav[]> =>
  tx
    .select({ date: navs.date, nav: navs.nav })
    .from(navs)
    .where(and(eq(navs.fundId, fund.id), lte(navs.date, date)))
    .orderBy(desc(navs.date))
    .limit(count);

async function firstNavAfter(tx: Tx, fund: Fund, date: IsoDate): Promise<DatedNav | undefined> {
  const [first] = await tx
    .select({ date: navs.date, nav: navs.nav })
    .from(navs)
    .where(and(eq(navs.fundId, fund.id), gt(navs.date, date)))
    .orderBy(navs.date)
    .limit(1);
  return first;
}

/** How many of the fund's own shares each one becomes. */
export const scaleOf = (fund: Pick<Fund, "code">, rules: ConversionRule[]): string =>
  rules.find(({ security, method }) => security === fund.code && method === "scale")?.ratio ?? "1";

/**
 * What a known NAV comes to on another day, after the dividends and conversions between the two. A manager may show
 * such an event in the NAV of its own day or of the next, so values both with and without each are returned.
 */
async function expectedNavs(tx: Tx, fund: Fund, known: DatedNav, date: IsoDate): Promise<string[]> {
  const from = earlierOf(known.date, date);
  const to = laterOf(known.date, date);
  const isForward = known.date <= date;
  const paid = await dividendsBetween(tx, fund.id, from, to);
  const converted = await tx
    .select({ rules: conversions.rules })
    .from(conversions)
    .where(
      and(
        eq(conversions.fundId, fund.id),
        ne(conversions.status, "lapsed"),
        lte(conversions.baseDay, to),
        gte(conversions.processingDay, from),
      ),
    );

  const nav = new Dec(known.nav);
  const perShare = Dec.sum(0, ...paid.map((dividend) => dividend.perShare));
  const expected = [nav, isForward ? nav.minus(perShare) : nav.plus(perShare)];
  for (const { rules } of converted) {
    // The ratios are filed the morning after the base day. Until then, assume the usual reset to par.
    if (!rules) expected.push(new Dec(PAR.value));
    else {
      const scale = scaleOf(fund, rules);
      expected.push(...expected.map((value) => (isForward ? value.dividedBy(scale) : value.times(scale))));
    }
  }
  return expected.map((value) => value.toFixed(4));
}

/** A NAV as it was entered, with its form field and the day that it is for. */
type Typed = { field: string; figure: Named; date: IsoDate };

async function farFromKnown(tx: Tx, fund: Fund, typed: Typed, known: DatedNav): Promise<Doubt | undefined> {
  const { field, figure, date } = typed;
  const isRecent = Math.abs(calendarDaysBetween(known.date, date)) <= RECENT_DAYS;
  const tolerance = isRecent ? DAILY_TOLERANCE : DRIFT_TOLERANCE;
  const comparedWith = namedNav(known);
  const doubt = farFrom({ field, figure, comparedWith, tolerance });
  if (!doubt) return undefined;
  const expected = await expectedNavs(tx, fund, known, date);
  const isExplained = expected.some(
    (value) => !farFrom({ figure, comparedWith: { ...comparedWith, value }, tolerance }),
  );
  return isExplained ? undefined : doubt;
}

function farFromStart(fund: Fund, { field, figure }: Typed): Doubt | undefined {
  const comparison = { field, figure, comparedWith: startingValue(fund) };
  if (fund.offering) return farFrom({ ...comparison, tolerance: DRIFT_TOLERANCE });
  // An established fund may be far from par when it arrives here, but not by a decimal place.
  return manyTimesOff(comparison);
}

/** A back-dated NAV is compared with its own neighbour, not with the latest. `replaced` is the one that it corrects. */
export async function doubtOfNav(
  tx: Tx,
  fund: Fund,
  { date, nav }: DatedNav,
  replaced: string | undefined,
): Promise<Doubt | undefined> {
  const typed = { field: "nav", figure: { name: terms.nav, value: nav }, date };
  const [previous] = await navsUpTo(tx, fund, addCalendarDays(date, -1), 1);
  const neighbour = previous ?? (await firstNavAfter(tx, fund, date));
  if (neighbour) return farFromKnown(tx, fund, typed, neighbour);
  const doubt = farFromStart(fund, typed);
  // The NAV being replaced may itself be the mistake, so it is consulted only if the new one is far from the starting value.
  return doubt && replaced ? farFromKnown(tx, fund, typed, { date, nav: replaced }) : doubt;
}

/** Dividends are reinvested at the NAV of the ex-dividend day, which is the trading day after the record date at the latest. */
export async function doubtOfReinvestmentNav(tx: Tx, fund: Fund, { date, nav }: DatedNav): Promise<Doubt | undefined> {
  const typed = { field: "reinvestmentNav", figure: { name: terms.reinvestmentNav, value: nav }, date };
  const [latest] = await navsUpTo(tx, fund, date, 1);
  const known = latest ?? (await firstNavAfter(tx, fund, date));
  return known ? farFromKnown(tx, fund, typed, known) : farFromStart(fund, typed);
}
