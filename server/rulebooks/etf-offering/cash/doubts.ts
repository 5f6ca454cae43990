import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import type { Doubt } from "@/lib/effect";
import type { EtfType } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { doubtOfFiledRate, doubtOfOfferingPeriod } from "@/server/clearing/intake/offering-doubts";
import { dateOf, type IsoDate, type Moment } from "@/server/engine/dates";
import { Dec, toUnits } from "@/server/engine/money";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { doubtOf } from "@/server/platform/validation/doubts/doubt";
import { above, below, farFrom, usualLeast, usualMost } from "@/server/platform/validation/doubts/figures";
import { repeatsOf, sameAccountsRecord, sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import { doubtOfDepositRate, loadDepositRates } from "@/server/register/reference/deposit-rates";
import { doubtFirstDay } from "@/server/rulebooks/etf/admission/date-doubts";
import { TYPES_PRICED_AT_100 } from "@/server/rulebooks/etf/funds/modes";

// Doubts about an offering's terms and its cash.

/** A fund is offered at par, which is 1 yuan, or 100 for some money and bond ETFs. */
const PAR = "1";
const LARGE_PAR = "100";

type Terms = { kind: EtfType; offeringStart: IsoDate; offeringEnd: IsoDate; issuePrice: string };

export function doubtTerms(ctx: DayContext, terms: Terms, submittedAt: Moment): void {
  const { kind, offeringStart, offeringEnd, issuePrice } = terms;
  const isLargePar = TYPES_PRICED_AT_100.includes(kind) && new Dec(issuePrice).equals(LARGE_PAR);
  ctx.effect.doubt(
    farFrom({
      field: "issuePrice",
      figure: { name: t("发行价格", "The issue price"), value: issuePrice },
      comparedWith: { name: t("面值", "par"), value: isLargePar ? LARGE_PAR : PAR },
      tolerance: "0",
    }),
  );
  doubtFirstDay(ctx, {
    name: t("发售开始日", "The first day"),
    date: offeringStart,
    field: "offeringStart",
    filedOn: dateOf(submittedAt),
  });
  ctx.effect.doubt(doubtOfOfferingPeriod(offeringStart, offeringEnd));
}

/** §2.2.3(3): the cash earns the official rate. Where the operator has set none, the filed one must at least look like it. */
export async function doubtInterestRate({ tx, effect }: DayContext, rate: string, firstDay: IsoDate): Promise<void> {
  const official = await loadDepositRates(tx);
  effect.doubt(doubtOfFiledRate(official, rate, firstDay) ?? doubtOfDepositRate("interestRate", rate));
}

/** Even 1% a year, over the longest offering and the days to L+3, comes to less than 0.3% of the cash. */
const MOST_INTEREST_PER_YUAN = "0.003";

/** Turning interest into shares is the last point at which a wrong rate can be caught before it is registered. */
export function doubtOfInterest({ interest, cash }: { interest: string; cash: string }): Doubt | undefined {
  return above({
    figure: { name: t("折为份额的利息", "The interest that becomes shares"), value: interest },
    comparedWith: {
      name: t("这些认购资金按活期利率至多可得的利息", "the most that this cash earns on demand"),
      value: new Dec(cash).times(MOST_INTEREST_PER_YUAN).toFixed(2, Dec.ROUND_UP),
    },
  });
}

/** A lower ratio is rare. It is more likely a slipped decimal point, such as 0.1 for 1, or 0.08 for 0.8. */
const LOWEST_LAST_DAY_RATIO = "0.15";

export function doubtOfLastDayRatio(ratio: string, lastDay: IsoDate, lastDayOrders: number): Doubt | undefined {
  const field = "ratio";
  const figure = { name: t("末日确认比例", "The last day's ratio"), value: ratio };
  if (lastDayOrders === 0 && new Dec(ratio).lessThan(1)) {
    const name = t(`${lastDay} 的有效网上认购笔数`, `the number of valid online orders of ${lastDay}`);
    const difference = t("没有可按比例确认的认购", "there is nothing to cut");
    const message = t(
      `末日确认比例为 ${ratio}，但 ${lastDay} 没有有效的网上认购可供按比例确认。`,
      `The last day's ratio is ${ratio}, but ${lastDay} has no valid online orders to cut.`,
    );
    return doubtOf("INCONSISTENT", { field, figure, comparedWith: { name, value: "0" } }, difference, message);
  }
  return below({ field, figure, comparedWith: usualLeast(LOWEST_LAST_DAY_RATIO) });
}

/** Online orders are retail ones. Institutions subscribe larger sums offline. */
const LARGEST_ONLINE_ORDER_YUAN = "10000000.00";
/** The exchange's lot. A smaller number was more likely meant as lots, or as tens of thousands of shares. */
const SMALLEST_ONLINE_ORDER_SHARES = "1000";

type Order = { etfId: number; accountId: number; account: string; shares: string; amount: string; reference?: string };

function doubtOfSize({ shares, amount }: Order): Doubt | undefined {
  return (
    above({
      field: "shares",
      figure: { name: t("认购金额", "The amount subscribed"), value: amount },
      comparedWith: usualMost(LARGEST_ONLINE_ORDER_YUAN),
    }) ??
    below({
      field: "shares",
      figure: { name: t("认购份额", "The number of shares"), value: shares },
      comparedWith: { name: t("一个认购单位", "one lot"), value: SMALLEST_ONLINE_ORDER_SHARES },
    })
  );
}

const keyOf = ({ etfId, accountId, shares }: Pick<Order, "etfId" | "accountId" | "shares">): string =>
  `${etfId} ${accountId} ${toUnits(shares)}`;

/** Returns a function that doubts each order in turn, against the firm's orders of today and the rows before it. */
export async function loadSubscriptionDoubter(
  { tx, actor, today, effect }: ActorContext,
  accountNumbers: string[],
): Promise<(order: Order, row: number) => void> {
  const { orgId, date, account, etfId, accountId, shares, orderNo, reference } = etfSubscriptions;
  const booked = await tx
    .select({ etfId, accountId, shares, orderNo, reference })
    .from(etfSubscriptions)
    .where(and(eq(orgId, actor.orgId), eq(date, today), anyOf(account, accountNumbers)))
    .orderBy(etfSubscriptions.id);
  const findEarlier = repeatsOf(booked, { keyOf, nameOf: (order) => sameAccountsRecord(order.orderNo) });
  const lastHasReference = new Map(booked.map((order) => [keyOf(order), order.reference !== null]));

  return (order, row) => {
    effect.doubt(doubtOfSize(order), row);
    const key = keyOf(order);
    const twin = findEarlier(key);
    const hasReference = order.reference !== undefined;
    // If both orders have references, the firm's own books hold two orders, so the repeat is no slip.
    const isMeant = hasReference && lastHasReference.get(key);
    lastHasReference.set(key, hasReference);
    if (!twin || isMeant) return;
    const name = t(`${order.account} 的认购份额`, `The number of shares for ${order.account}`);
    effect.doubt(sameFigureAs(twin, "shares", { name, value: order.shares }), row);
  };
}
