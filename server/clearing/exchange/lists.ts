import { and, eq, isNull, or, type SQL, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import { securities } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { cashItemStatuses, markets, sides } from "@/lib/choices";
import { t } from "@/lib/text";
import { type Actor, confinedTo, type DayContext, isOperator } from "@/server/platform/context/context";
import {
  col,
  defineList,
  disjointPartyPredicates,
  firmName,
  type ListSource,
} from "@/server/platform/lists/definition";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";

/** A firm's trades, or with no firm everyone's, in the order in which the indexes have them. */
export function tradesInOrder(orgId: number | undefined, where?: SQL): Omit<ListSource, "columns"> {
  const parties =
    orgId === undefined
      ? undefined
      : disjointPartyPredicates([exchangeTrades.orgId, exchangeTrades.participantOrgId], orgId);
  const number = [exchangeTrades.market, sql`length(${exchangeTrades.tradeNo})`, exchangeTrades.tradeNo];
  return {
    from: sql`${exchangeTrades} left join ${securities} on ${securities.id} = ${exchangeTrades.securityId}`,
    where: and(parties && or(...parties), where),
    identity: [exchangeTrades.tradeDate, exchangeTrades.market, exchangeTrades.tradeNo, exchangeTrades.side],
    order: [sql`${exchangeTrades.tradeDate} desc`, ...number, sql`${exchangeTrades.side} desc`],
    key: [exchangeTrades.tradeDate, ...number, exchangeTrades.side],
    ranges: parties && { each: parties, merged: ["desc", "asc", "asc", "asc", "desc"], where },
  };
}

/** Predicate: the trade is today's, and today's are still to be netted. */
function isRemovable(ctx: DayContext): SQL {
  const isBeforeNetting = ctx.now < momentOf(ctx, DAY_END, ctx.today);
  return isBeforeNetting ? sql`(${eq(exchangeTrades.tradeDate, ctx.today)})` : sql`false`;
}

export const exchangeTradeList = defineList({
  title: t("场内交易明细", "Exchange trades"),
  source: (ctx) => ({
    ...tradesInOrder(confinedTo(ctx.actor)),
    dateColumn: "tradeDate",
    columns: {
      tradeNo: col.code(exchangeTrades.tradeNo),
      tradeDate: col.date(exchangeTrades.tradeDate),
      market: col.choice(exchangeTrades.market, markets, { filter: true }),
      side: col.choice(exchangeTrades.side, sides, { filter: true }),
      account: col.code(exchangeTrades.account),
      security: col.code(securities.code),
      quantity: col.shares(exchangeTrades.quantity),
      price: col.decimal(exchangeTrades.price),
      clearingAmount: col.money(exchangeTrades.clearingAmount, { total: true }),
      stampDuty: col.money(exchangeTrades.stampDuty, { total: true }),
      transferFee: col.money(exchangeTrades.transferFee, { total: true }),
      riskFund: col.money(exchangeTrades.riskFund, { total: true }),
      handlingFee: col.money(exchangeTrades.handlingFee, { total: true }),
      regulatoryFee: col.money(exchangeTrades.regulatoryFee, { total: true }),
      netAmount: col.money(exchangeTrades.netAmount, { total: true, pinned: true }),
      mayChange: col.flag(isRemovable(ctx), { hidden: true }),
    },
  }),
});

const netsOf = (actor: Actor): SQL | undefined =>
  isOperator(actor) ? undefined : eq(exchangeNets.participantOrgId, actor.orgId);

const netStatuses = { notified: cashItemStatuses.notified, settled: cashItemStatuses.settled };

const netStatus = sql<keyof typeof netStatuses>`case when ${isNull(exchangeNets.settledAt)}
  then ${literal(netStatuses, "notified")} else ${literal(netStatuses, "settled")} end`;

export const exchangeNetList = defineList({
  title: t("场内交易资金交收通知", "Net trading cash"),
  printed: [
    t("金额单位：人民币元；正数为应收，负数为应付。", "Amounts are in yuan: positive is received, negative is paid."),
    lofGuide2024("5.1"),
  ],
  source: ({ actor }) => ({
    from: sql`${exchangeNets}`,
    where: netsOf(actor),
    identity: [exchangeNets.id],
    order: [sql`${exchangeNets.id} desc`],
    dateColumn: "settlementDate",
    columns: {
      settlementDate: col.date(exchangeNets.settlementDate),
      tradeDate: col.date(exchangeNets.tradeDate),
      market: col.choice(exchangeNets.market, markets, { filter: true }),
      participant: col.text(firmName(exchangeNets.participantOrgId)),
      bought: col.money(exchangeNets.bought, { total: true }),
      sold: col.money(exchangeNets.sold, { total: true }),
      fee: col.money(exchangeNets.fees, { total: true, label: t("税费", "Fees") }),
      netAmount: col.money(exchangeNets.netAmount, { total: true }),
      status: col.choice(netStatus, netStatuses),
    },
  }),
});

/** §10.2: the turnover on which margin and minimum reserve are set. */
export const turnoverList = defineList({
  title: t("月度成交金额（保证金与最低备付计算基础）", "Monthly turnover, for margin and minimum reserve"),
  source: ({ actor }) => ({
    from: sql`(
      select to_char(${exchangeNets.tradeDate}, 'YYYY-MM'), ${exchangeNets.market}, ${exchangeNets.participantOrgId},
        sum(${exchangeNets.bought}), sum(${exchangeNets.sold})
      from ${exchangeNets} where ${netsOf(actor) ?? sql`true`} group by 1, 2, 3
    ) as monthly (month, market, participant, bought, sold)`,
    where: undefined,
    identity: [sql`monthly.month`, sql`monthly.participant`, sql`monthly.market`],
    order: [sql`monthly.month desc`, sql`monthly.participant`, sql`monthly.market`],
    columns: {
      month: col.code(sql`monthly.month`),
      market: col.choice(sql`monthly.market`, markets, { filter: true }),
      participant: col.text(firmName(sql`monthly.participant`)),
      bought: col.money(sql`monthly.bought`),
      sold: col.money(sql`monthly.sold`),
      turnover: col.money(sql`monthly.bought + monthly.sold`),
    },
  }),
});
