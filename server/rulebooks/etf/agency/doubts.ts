import { and, eq, gte, ne, sql } from "drizzle-orm";
import { etfOrders, etfs, pcfs } from "@/db/schema/etf";
import { agencyItems } from "@/db/schema/etf-agency";
import { indexBy } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { type AgencyKind, agencyKinds } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { addCalendarDays } from "@/server/engine/dates";
import { absUnits, addToTotal, fromUnits, timesHalfUp, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { doubtOf, type Named } from "@/server/platform/validation/doubts/doubt";
import { above, farFrom, usualMost } from "@/server/platform/validation/doubts/figures";
import { repeatsOf, sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import type { EtfOrder } from "@/server/rulebooks/etf/orders/orders";
import { CASH_DIFFERENCE_SHARE } from "@/server/rulebooks/etf/pcf/doubts";
import { pcfValue } from "@/server/rulebooks/etf/pcf/history";
import { type Due, signedForFund } from "./dues";
import type { NewAgencyItem } from "./lifecycle";
import { contentOf } from "./repeats";

/** A redemption is paid what its securities fetched, which may be a daily price limit from the PCF's figure. */
const REDEMPTION_TOLERANCE = "0.2";

/** The most that each kind usually is, as a part of the NAV of the orders behind it. Income has no order behind it. */
const USUAL_SHARE: Partial<Record<AgencyKind, string>> = {
  SGXZ: "1.2",
  SHXZ: "1.2",
  EFXC: CASH_DIFFERENCE_SHARE,
  EFTB: "0.3",
};

/**
 * In calendar days. A top-up for a suspended stock comes up to 20 trading days after its order, and holidays add to
 * that.
 */
const RECENT_DAYS = 45;

/** In yuan, for a payment that no order explains. */
const LARGEST_USUAL_PAYMENT = "10000000.00";

type References = {
  worthOf: (dealt: Pick<EtfOrder, "etfId" | "tradeDate" | "units">) => Units;
  /** What a participant's recent orders in a fund are worth. */
  recentWorthOf: (item: NewAgencyItem) => Units;
};

async function loadReferences({ tx, actor, today }: ActorContext, named: EtfOrder[]): Promise<References> {
  const recentFrom = addCalendarDays(today, -RECENT_DAYS);
  const from = [recentFrom, ...named.map((order) => order.tradeDate)].sort()[0] ?? recentFrom;
  const lists = await tx
    .select({
      etfId: pcfs.etfId,
      tradingDay: pcfs.tradingDay,
      navPerUnit: pcfValue("navPerUnit"),
    })
    .from(pcfs)
    .innerJoin(etfs, eq(etfs.id, pcfs.etfId))
    .where(and(eq(etfs.managerOrgId, actor.orgId), gte(pcfs.tradingDay, from)))
    .orderBy(pcfs.tradingDay);
  const dealtOn = indexBy(lists, ({ etfId, tradingDay }) => `${etfId} ${tradingDay}`);
  const worthOf: References["worthOf"] = ({ etfId, tradeDate, units }) =>
    toUnits(dealtOn.get(`${etfId} ${tradeDate}`)?.navPerUnit ?? "0") * BigInt(units);

  const { etfId, participantOrgId, tradeDate } = etfOrders;
  const days = await tx
    .select({ etfId, participantOrgId, tradeDate, units: sql`sum(${etfOrders.units})`.mapWith(Number) })
    .from(etfOrders)
    .where(and(eq(etfOrders.managerOrgId, actor.orgId), gte(tradeDate, recentFrom), ne(etfOrders.status, "failed")))
    .groupBy(etfId, participantOrgId, tradeDate);
  const recent = new Map<string, Units>();
  for (const day of days) {
    const key = `${day.etfId} ${day.participantOrgId}`;
    addToTotal(recent, key, worthOf(day));
  }
  return {
    worthOf,
    recentWorthOf: (item) => recent.get(`${item.etfId} ${item.participantOrgId}`) ?? 0n,
  };
}

const field = "amount";

const amountOf = ({ kind, amount }: NewAgencyItem): Named => ({ name: agencyKinds[kind], value: amount });

function doubtOfSize(item: NewAgencyItem, worth: Units): Doubt | undefined {
  const share = USUAL_SHARE[item.kind];
  const comparedWith =
    share && worth > 0n
      ? {
          name: t("按相关申赎的净值计的通常上限", "the usual ceiling for the orders behind it"),
          value: fromUnits(timesHalfUp(worth, share)),
        }
      : usualMost(LARGEST_USUAL_PAYMENT);
  return above({ field, figure: amountOf(item), comparedWith });
}

/** An item, with the order that it names and what that order still calls for of its kind. */
type Sent = { item: NewAgencyItem; order: EtfOrder | undefined; due: Due | undefined };

function doubtOfSubstitution(item: NewAgencyItem, left: Units): Doubt | undefined {
  const name = t(`${item.orderNo} 尚应代收代付的此类款项`, `what ${item.orderNo} still calls for`);
  return farFrom({
    field,
    figure: amountOf(item),
    comparedWith: { name, value: fromUnits(absUnits(left)) },
    tolerance: item.kind === "SGXZ" ? "0" : REDEMPTION_TOLERANCE,
  });
}

/**
 * Compares both as sums to collect, negative for a payment, so that the right amount in the wrong direction is doubted
 * too.
 */
function doubtOfCashDifference(item: NewAgencyItem, left: Units): Doubt | undefined {
  return farFrom({
    field,
    figure: {
      name: t("向参与人收取的现金差额", "The cash difference to collect"),
      value: fromUnits(signedForFund(item)),
    },
    comparedWith: {
      name: t(`${item.orderNo} 尚应收取的金额`, `what is left to collect for ${item.orderNo}`),
      value: fromUnits(left),
    },
    tolerance: "0",
  });
}

function doubtOfAmount({ item, order, due }: Sent, references: References): Doubt | undefined {
  if (!order) return doubtOfSize(item, references.recentWorthOf(item));
  // Only a failed order's refunds are bounded by a figure, and those have been checked against it.
  if (order.status === "failed") return undefined;
  // No figure is known before its PCF has come, or where a PCF leaves a redemption's cash open.
  if (due?.amount === undefined || item.kind === "EFTB") return doubtOfSize(item, references.worthOf(order));
  return item.kind === "EFXC" ? doubtOfCashDifference(item, due.amount) : doubtOfSubstitution(item, due.amount);
}

function doubtOfDay({ calendar, today }: ActorContext, { order, due }: Sent): Doubt | undefined {
  if (!order || !due?.isFirstDueNextDay) return undefined;
  const dueOn = calendar.next(order.tradeDate);
  if (today <= dueOn) return undefined;
  const figure = { name: t("清算日", "The clearing day"), value: today };
  const name = t(`${order.orderNo} 现金差额的清算日`, `that for the cash difference of ${order.orderNo}`);
  return doubtOf("INCONSISTENT", { figure, comparedWith: { name, value: dueOn } }, t("已逾期", "it is late"));
}

function doubtOfAccount({ account }: NewAgencyItem, order: EtfOrder | undefined): Doubt | undefined {
  if (!order || !account || account === order.account) return undefined;
  const figure = { name: terms.account, value: account };
  const comparedWith = { name: t(`${order.orderNo} 的账户`, `that of ${order.orderNo}`), value: order.account };
  return doubtOf("INCONSISTENT", { field: "account", figure, comparedWith }, t("两者不符", "they differ"));
}

const UNSETTLED_TWIN = t("另一笔尚待交收的相同款项", "a like payment that is still to settle");

type AgencyDoubter = (sent: Sent, row: number) => void;

/** `named` are the orders that the rows name. */
export async function loadAgencyDoubter(ctx: ActorContext, named: EtfOrder[]): Promise<AgencyDoubter> {
  const references = await loadReferences(ctx, named);
  const unsettled = await ctx.tx
    .select()
    .from(agencyItems)
    .where(and(eq(agencyItems.managerOrgId, ctx.actor.orgId), eq(agencyItems.status, "cleared")));
  const findEarlier = repeatsOf(unsettled, { keyOf: contentOf, nameOf: () => UNSETTLED_TWIN });
  return (sent, row) => {
    const { item, order } = sent;
    ctx.effect.doubt(doubtOfAmount(sent, references), row);
    ctx.effect.doubt(doubtOfDay(ctx, sent), row);
    ctx.effect.doubt(doubtOfAccount(item, order), row);
    const twin = findEarlier(contentOf(item));
    // A repeated payment that carries its own reference is taken as deliberate.
    if (twin && !item.reference) ctx.effect.doubt(sameFigureAs(twin, field, amountOf(item)), row);
  };
}
