import { and, eq, or, type SQL, sql } from "drizzle-orm";
import { securities } from "@/db/schema/custody";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import { lofGuide2024 } from "@/lib/articles";
import { markets, sides } from "@/lib/choices";
import { cashItemStatuses } from "@/lib/lof-choices";
import { t } from "@/lib/text";
import { type Actor, confinedTo, isOperator } from "@/server/context/context";
import { col, firmName, type List, type ListSource, partyTests } from "@/server/lists/definition";

const x = exchangeTrades;
const n = exchangeNets;

/** A firm's trades, or with no firm everyone's, in the order in which the indexes have them. */
export function tradesInOrder(orgId: number | undefined, where?: SQL): Omit<ListSource, "columns"> {
  const parties = orgId === undefined ? undefined : partyTests([x.orgId, x.participantOrgId], orgId);
  const number = [x.market, sql`length(${x.tradeNo})`, x.tradeNo];
  return {
    from: sql`${x} left join ${securities} on ${securities.id} = ${x.securityId}`,
    where: and(parties && or(...parties), where),
    identity: [x.tradeDate, x.market, x.tradeNo, x.side],
    order: [sql`${x.tradeDate} desc`, ...number, sql`${x.side} desc`],
    key: [x.tradeDate, ...number, x.side],
    runs: parties && { each: parties, merged: ["desc", "asc", "asc", "asc", "desc"], where },
  };
}

export const exchangeTradeList: List = {
  title: t("场内交易明细", "Exchange trades"),
  source: ({ actor }) => ({
    ...tradesInOrder(confinedTo(actor)),
    dateColumn: "tradeDate",
    columns: {
      tradeNo: col.code(x.tradeNo),
      tradeDate: col.date(x.tradeDate),
      market: col.choice(x.market, markets, { filter: true }),
      side: col.choice(x.side, sides, { filter: true }),
      account: col.code(x.account),
      security: col.code(securities.code),
      quantity: col.shares(x.quantity),
      price: col.decimal(x.price),
      clearingAmount: col.money(x.clearingAmount, { total: true }),
      stampDuty: col.money(x.stampDuty, { total: true }),
      transferFee: col.money(x.transferFee, { total: true }),
      riskFund: col.money(x.riskFund, { total: true }),
      handlingFee: col.money(x.handlingFee, { total: true }),
      regulatoryFee: col.money(x.regulatoryFee, { total: true }),
      netAmount: col.money(x.netAmount, { total: true, pinned: true }),
    },
  }),
};

const netsOf = (actor: Actor): SQL | undefined => (isOperator(actor) ? undefined : eq(n.participantOrgId, actor.orgId));

export const exchangeNetList: List = {
  title: t("场内交易资金交收通知", "Net trading cash"),
  printed: [
    t("金额单位：人民币元；正数为应收，负数为应付。", "Amounts are in yuan: positive is received, negative is paid."),
    lofGuide2024("5.1"),
  ],
  source: ({ actor }) => ({
    from: sql`${n}`,
    where: netsOf(actor),
    identity: [n.id],
    order: [sql`${n.id} desc`],
    dateColumn: "settlementDate",
    columns: {
      settlementDate: col.date(n.settlementDate),
      tradeDate: col.date(n.tradeDate),
      market: col.choice(n.market, markets, { filter: true }),
      participant: col.text(firmName(n.participantOrgId)),
      bought: col.money(n.bought, { total: true }),
      sold: col.money(n.sold, { total: true }),
      fee: col.money(n.fees, { total: true, label: t("税费", "Fees") }),
      netAmount: col.money(n.netAmount, { total: true }),
      status: col.choice(sql`case when ${n.settledAt} is null then 'notified' else 'settled' end`, {
        notified: cashItemStatuses.notified,
        settled: cashItemStatuses.settled,
      }),
    },
  }),
};

/** §10.2: the turnover on which margin and minimum reserve are set. */
export const turnoverList: List = {
  title: t("月度成交金额（保证金与最低备付计算基础）", "Monthly turnover, for margin and minimum reserve"),
  source: ({ actor }) => ({
    from: sql`(select to_char(${n.tradeDate}, 'YYYY-MM') as month, ${n.market}, ${n.participantOrgId}, sum(${n.bought}) as bought, sum(${n.sold}) as sold
      from ${n} where ${netsOf(actor) ?? sql`true`} group by 1, 2, 3) as m`,
    where: undefined,
    identity: [sql`m.month`, sql`m.participant_org_id`, sql`m.market`],
    order: [sql`m.month desc`, sql`m.participant_org_id`, sql`m.market`],
    columns: {
      month: col.code(sql`m.month`),
      market: col.choice(sql`m.market`, markets, { filter: true }),
      participant: col.text(firmName(sql`m.participant_org_id`)),
      bought: col.money(sql`m.bought`),
      sold: col.money(sql`m.sold`),
      turnover: col.money(sql`m.bought + m.sold`),
    },
  }),
};
