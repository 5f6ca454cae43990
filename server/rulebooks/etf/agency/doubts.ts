import { and, eq, gte, ne, sql } from "drizzle-orm";
import { agencyItems, etfOrders, etfs, pcfs } from "@/db/schema/etf";
import { indexBy } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { type AgencyKind, agencyKinds, etfOrderTypes } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { addCalendarDays } from "@/server/engine/dates";
import { addToTotal, fromUnits, timesHalfUp, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { doubtOf, type Named } from "@/server/platform/validation/doubts/doubt";
import { above, farFrom, usualMost } from "@/server/platform/validation/doubts/figures";
import { repeatsOf, sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import type { EtfOrder } from "@/server/rulebooks/etf/orders/orders";
import { CASH_DIFFERENCE_SHARE } from "@/server/rulebooks/etf/pcf/doubts";
import { pcfValue } from "@/server/rulebooks/etf/pcf/history";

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

export type NewAgencyItem = typeof agencyItems.$inferInsert;

type References = {
  worthOf: (dealt: Pick<EtfOrder, "etfId" | "tradeDate" | "units">) => Units;
  /** For one unit, once the PCF that is valued on the order's day has come. */
  cashDifferenceOf: (order: EtfOrder) => string | undefined;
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
      previousDay: pcfValue("previousDay"),
      navPerUnit: pcfValue("navPerUnit"),
      cashDifference: pcfValue("cashDifference"),
    })
    .from(pcfs)
    .innerJoin(etfs, eq(etfs.id, pcfs.etfId))
    .where(and(eq(etfs.managerOrgId, actor.orgId), gte(pcfs.tradingDay, from)))
    .orderBy(pcfs.tradingDay);
  const dealtOn = indexBy(lists, ({ etfId, tradingDay }) => `${etfId} ${tradingDay}`);
  const valuedOn = indexBy(lists, ({ etfId, previousDay }) => `${etfId} ${previousDay}`);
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
    cashDifferenceOf: (order) => valuedOn.get(`${order.etfId} ${order.tradeDate}`)?.cashDifference,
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

function doubtOfSubstitution(item: NewAgencyItem, order: EtfOrder): Doubt | undefined {
  const figure = amountOf(item);
  const name = t(`${order.orderNo} 应代收代付的此类款项`, `what ${order.orderNo} calls for`);
  const type = item.kind === "SGXZ" ? "creation" : "redemption";
  if (order.type === type && order.mode.cash === "agency") {
    const tolerance = type === "creation" ? "0" : REDEMPTION_TOLERANCE;
    return farFrom({ field, figure, comparedWith: { name, value: order.cash }, tolerance });
  }
  const difference =
    order.type === type
      ? t("其现金替代不通过代收代付交收", "its substitution does not settle by agency")
      : t(`该申请是${etfOrderTypes[order.type].zh}`, `that order is a ${order.type}`);
  return doubtOf("INCONSISTENT", { field: "kind", figure, comparedWith: { name, value: "0.00" } }, difference);
}

/**
 * Compares both as sums to collect, negative for a payment, so that the right amount in the wrong direction is doubted
 * too.
 */
function doubtOfCashDifference(item: NewAgencyItem, order: EtfOrder, perUnit: string): Doubt | undefined {
  const difference = toUnits(perUnit) * BigInt(order.units);
  const due = order.type === "creation" ? difference : -difference;
  const sent = item.direction === "collect" ? toUnits(item.amount) : -toUnits(item.amount);
  return farFrom({
    field,
    figure: { name: t("向参与人收取的现金差额", "The cash difference to collect"), value: fromUnits(sent) },
    comparedWith: {
      name: t(`按清单 ${order.orderNo} 应收的金额`, `what the PCF gives for ${order.orderNo}`),
      value: fromUnits(due),
    },
    tolerance: "0",
  });
}

function doubtOfAmount(item: NewAgencyItem, order: EtfOrder | undefined, references: References): Doubt | undefined {
  if (!order) return doubtOfSize(item, references.recentWorthOf(item));
  // A PCF may leave a redemption's cash open until the securities are sold.
  const isLeftOpen = item.kind === "SHXZ" && order.type === "redemption" && order.mode.cash === "agency";
  if (isLeftOpen && toUnits(order.cash) === 0n) return doubtOfSize(item, references.worthOf(order));
  if (item.kind === "SGXZ" || item.kind === "SHXZ") return doubtOfSubstitution(item, order);
  const perUnit = item.kind === "EFXC" ? references.cashDifferenceOf(order) : undefined;
  return perUnit ? doubtOfCashDifference(item, order, perUnit) : doubtOfSize(item, references.worthOf(order));
}

function doubtOfAccount({ account }: NewAgencyItem, order: EtfOrder | undefined): Doubt | undefined {
  if (!order || !account || account === order.account) return undefined;
  const figure = { name: terms.account, value: account };
  const comparedWith = { name: t(`${order.orderNo} 的账户`, `that of ${order.orderNo}`), value: order.account };
  return doubtOf("INCONSISTENT", { field: "account", figure, comparedWith }, t("两者不符", "they differ"));
}

const keyOf = ({ etfId, participantOrgId, kind, direction, amount, orderNo, account }: NewAgencyItem): string =>
  [etfId, participantOrgId, kind, direction, toUnits(amount), orderNo, account].join();

const UNSETTLED_TWIN = t("另一笔尚待交收的相同款项", "a like payment that is still to settle");

type AgencyDoubter = (item: NewAgencyItem, order: EtfOrder | undefined, row: number) => void;

/** `named` are the orders that the rows name. */
export async function loadAgencyDoubter(ctx: ActorContext, named: EtfOrder[]): Promise<AgencyDoubter> {
  const references = await loadReferences(ctx, named);
  const unsettled = await ctx.tx
    .select()
    .from(agencyItems)
    .where(and(eq(agencyItems.managerOrgId, ctx.actor.orgId), eq(agencyItems.status, "cleared")));
  const findEarlier = repeatsOf(unsettled, { keyOf, nameOf: () => UNSETTLED_TWIN });
  return (item, order, row) => {
    ctx.effect.doubt(doubtOfAmount(item, order, references), row);
    ctx.effect.doubt(doubtOfAccount(item, order), row);
    const twin = findEarlier(keyOf(item));
    // A repeated payment that carries its own reference is taken as deliberate.
    if (twin && !item.reference) ctx.effect.doubt(sameFigureAs(twin, field, amountOf(item)), row);
  };
}
