import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import type { Doubt } from "@/lib/effect";
import type { EtfType } from "@/lib/etf-choices";
import { type Text, t } from "@/lib/text";
import type { ActorContext, DayContext } from "@/server/context/context";
import { dateOf, type IsoDate, type Moment } from "@/server/engine/dates";
import { Dec, toUnits } from "@/server/engine/money";
import { above, below, doubtOf, enteredBefore, farFrom } from "@/server/validation/doubts";
import { doubtFirstDay, laterThan } from "../admission/date-doubts";

// Doubts about an offering's terms and its cash.

/** A fund is offered at par, which is 1 yuan, or 100 for some money and bond ETFs. */
const PAR = "1";
const LARGE_PAR = "100";
const TYPES_WITH_LARGE_PAR: EtfType[] = ["money", "single_bond", "cross_bond"];

/** §2.2.3 pays the demand-deposit rate: a fraction of one per cent, so ten times it is above 2%, and never nothing. */
const HIGHEST_INTEREST_RATE = "0.02";
const LOWEST_INTEREST_RATE = "0.0001";

/** The regulator allows an offering three months. */
const LONGEST_OFFERING_DAYS = 92;

type Terms = { kind: EtfType; offeringStart: IsoDate; offeringEnd: IsoDate; issuePrice: string };

export function doubtTerms(ctx: DayContext, terms: Terms, submittedAt: Moment): void {
  const { kind, offeringStart, offeringEnd, issuePrice } = terms;
  const isLargePar = TYPES_WITH_LARGE_PAR.includes(kind) && new Dec(issuePrice).equals(LARGE_PAR);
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
  const figure = { name: t("发售截止日", "The last day"), value: offeringEnd };
  const comparedWith = { name: t("发售开始日", "the first day"), value: offeringStart };
  ctx.effect.doubt(laterThan({ field: "offeringEnd", figure, comparedWith }, LONGEST_OFFERING_DAYS));
}

export function doubtOfInterestRate(rate: string): Doubt | undefined {
  const field = "interestRate";
  const figure = { name: t("年利率", "The annual interest rate"), value: rate };
  const highest = {
    name: t("活期存款利率的通常上限", "the most that demand deposits pay"),
    value: HIGHEST_INTEREST_RATE,
  };
  const lowest = {
    name: t("活期存款利率的通常下限", "the least that demand deposits pay"),
    value: LOWEST_INTEREST_RATE,
  };
  return above({ field, figure, comparedWith: highest }) ?? below({ field, figure, comparedWith: lowest });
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

/** A deeper cut is rare, and is what a slipped decimal point makes of 1 or of any milder ratio. */
const LOWEST_LAST_DAY_RATIO = "0.15";

export function doubtOfLastDayRatio(ratio: string, lastDay: IsoDate, lastDayOrders: number): Doubt | undefined {
  const field = "ratio";
  const figure = { name: t("末日确认比例", "The last day's ratio"), value: ratio };
  if (lastDayOrders === 0 && new Dec(ratio).lessThan(1)) {
    const name = t(`${lastDay} 的有效网上认购笔数`, `the number of valid online orders of ${lastDay}`);
    const difference = t("没有可按比例确认的认购", "there is nothing to cut");
    return doubtOf("INCONSISTENT", { field, figure, comparedWith: { name, value: "0" } }, difference);
  }
  const comparedWith = { name: t("通常的最低比例", "the lowest usual one"), value: LOWEST_LAST_DAY_RATIO };
  return below({ field, figure, comparedWith });
}

/** Online orders are retail ones. Institutions subscribe larger sums offline. */
const LARGEST_ONLINE_ORDER_YUAN = "10000000.00";
/** The exchange's lot. Less is more likely a count of lots, or of ten thousands. */
const SMALLEST_ONLINE_ORDER_SHARES = "1000";

type Order = { etfId: number; accountId: number; account: string; shares: string; amount: string; reference?: string };

function doubtOfSize({ shares, amount }: Order): Doubt | undefined {
  return (
    above({
      field: "shares",
      figure: { name: t("认购金额", "The amount subscribed"), value: amount },
      comparedWith: {
        name: t("网上认购的通常上限", "the most that is usual online"),
        value: LARGEST_ONLINE_ORDER_YUAN,
      },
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

type Earlier = { name: Text; hasReference: boolean };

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
  const earlierByKey = new Map<string, Earlier>();
  for (const order of booked) {
    const name = t(`其今日的认购 ${order.orderNo}`, `its order ${order.orderNo} of today`);
    earlierByKey.set(keyOf(order), { name, hasReference: order.reference !== null });
  }
  const earlierRow = t("其在本批中的前一笔认购", "its earlier order among these rows");

  return (order, row) => {
    effect.doubt(doubtOfSize(order), row);
    const key = keyOf(order);
    const earlier = earlierByKey.get(key);
    const hasReference = order.reference !== undefined;
    earlierByKey.set(key, { name: earlierRow, hasReference });
    // Two references say that the firm's own books have two orders.
    if (!earlier || (earlier.hasReference && hasReference)) return;
    const value = order.shares;
    const figure = { name: t(`${order.account} 的认购份额`, `The number of shares for ${order.account}`), value };
    effect.doubt(enteredBefore({ field: "shares", figure, comparedWith: { name: earlier.name, value } }), row);
  };
}
