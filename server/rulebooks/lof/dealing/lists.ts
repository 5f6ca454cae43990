import { and, eq, not, type SQL, sql } from "drizzle-orm";
import { fundDistributors, fundStatusChanges, funds, lofCashItems, lofOrders, navs } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { cashItemStatuses, markets, type Role, venues } from "@/lib/choices";
import {
  cashItemTypes,
  cashModes,
  distributionChannels,
  fundStatuses,
  orderKinds,
  orderStatuses,
  transferGates,
} from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { Actor } from "@/server/platform/context/context";
import { type ColumnSpecs, col, defineList, firmCode, firmName } from "@/server/platform/lists/definition";
import { hasStatus, ordersVisibleTo } from "./orders";

/** A manager lists its own funds. Anyone else lists them all, as they are public. */
export const fundsOf = (actor: Actor, role: Role): SQL | undefined =>
  role === "manager" ? eq(funds.managerOrgId, actor.orgId) : undefined;

export const fundColumns = { fund: col.code(funds.code), fundName: col.text(funds.shortName) } satisfies ColumnSpecs;

const statusOn = (date: IsoDate): SQL => sql`case
  when ${date} < ${funds.offeringStart} then 'stopped'
  when ${date} <= ${funds.offeringEnd} then 'offering'
  else (select s.status from fund_status_changes s where s.fund_id = ${funds.id} and s.effective_from <= ${date} order by s.effective_from desc limit 1)
end`;

const latestNav = (column: string): SQL =>
  sql`(select v.${sql.identifier(column)} from navs v where v.fund_id = ${funds.id} order by v.date desc limit 1)`;

export const fundList = defineList({
  title: t("基金", "Funds"),
  source: ({ actor, today }, role) => ({
    from: sql`${funds}`,
    where: fundsOf(actor, role),
    identity: [funds.id],
    order: [funds.code],
    columns: {
      ...fundColumns,
      name: col.text(funds.name),
      market: col.choice(funds.market, markets, { filter: true }),
      manager: role === "manager" ? undefined : col.text(firmName(funds.managerOrgId)),
      listed: col.flag(sql`(select s.listed from securities s where s.id = ${funds.id})`),
      status: col.choice(statusOn(today), fundStatuses, { filter: true, label: t("今日状态", "Status today") }),
      nav: col.decimal(latestNav("nav")),
      navDate: col.date(latestNav("date")),
    },
  }),
});

export const navList = defineList({
  title: t("基金净值", "NAV history"),
  source: ({ actor }, role) => ({
    from: sql`${navs} join ${funds} on ${funds.id} = ${navs.fundId}`,
    where: fundsOf(actor, role),
    identity: [navs.fundId, navs.date],
    order: [sql`${navs.date} desc`, funds.code],
    dateColumn: "navDate",
    columns: {
      navDate: col.date(navs.date),
      ...fundColumns,
      nav: col.decimal(navs.nav),
      time: col.moment(navs.sentAt, { label: t("发送时间", "Sent at") }),
    },
  }),
});

export const statusList = defineList({
  title: t("基金状态", "Status changes"),
  source: ({ actor }, role) => ({
    from: sql`${fundStatusChanges} join ${funds} on ${funds.id} = ${fundStatusChanges.fundId}`,
    where: fundsOf(actor, role),
    identity: [fundStatusChanges.fundId, fundStatusChanges.effectiveFrom],
    order: [sql`${fundStatusChanges.effectiveFrom} desc`, funds.code],
    dateColumn: "effectiveFrom",
    columns: {
      effectiveFrom: col.date(fundStatusChanges.effectiveFrom),
      ...fundColumns,
      status: col.choice(fundStatusChanges.status, fundStatuses, { filter: true }),
      transfers: col.choice(
        sql`case when ${fundStatusChanges.transfersOpen} then 'open' else 'suspended' end`,
        transferGates,
      ),
      byApplication: col.flag(fundStatusChanges.byApplication),
    },
  }),
});

export const distributorList = defineList({
  title: t("基金销售机构", "Distributors"),
  source: ({ actor }, role) => {
    return {
      from: sql`${fundDistributors} join ${funds} on ${funds.id} = ${fundDistributors.fundId}`,
      where: role === "manager" || role === "operator" ? fundsOf(actor, role) : eq(fundDistributors.orgId, actor.orgId),
      identity: [fundDistributors.fundId, fundDistributors.orgId, fundDistributors.effectiveFrom],
      order: [funds.code, fundDistributors.orgId, sql`${fundDistributors.effectiveFrom} desc`],
      columns: {
        ...fundColumns,
        distributor: col.code(firmCode(fundDistributors.orgId)),
        organisationName: col.text(firmName(fundDistributors.orgId)),
        effectiveFrom: col.date(fundDistributors.effectiveFrom),
        channel: col.choice(fundDistributors.channel, distributionChannels, {
          filter: true,
          label: t("销售渠道", "Sells"),
        }),
        discountFloor: col.decimal(fundDistributors.discountFloor),
        ownRates: col.flag(
          sql`(${fundDistributors.purchaseFees} is not null or ${fundDistributors.redemptionFees} is not null)`,
        ),
        offExchangePurchaseFees: col.text(fundDistributors.purchaseFees, { hidden: true }),
        offExchangeRedemptionFees: col.text(fundDistributors.redemptionFees, { hidden: true }),
      },
    };
  },
});

const orderSource = sql`${lofOrders} join ${funds} on ${funds.id} = ${lofOrders.fundId}`;

function orderColumns(role: Role) {
  const everySeller = role === "manager" || role === "operator";
  return {
    orderNo: col.code(lofOrders.orderNo),
    reference: col.code(lofOrders.reference, { exportOnly: true }),
    applicationDate: col.date(lofOrders.applicationDate),
    distributor: everySeller ? col.text(firmName(lofOrders.orgId)) : undefined,
    venue: col.choice(lofOrders.venue, venues, { filter: everySeller, exportOnly: !everySeller }),
    fund: col.code(funds.code),
    type: col.choice(lofOrders.kind, orderKinds, { filter: true }),
    account: col.code(lofOrders.account),
    holderName: col.text(lofOrders.holderName, { exportOnly: everySeller }),
    appliedAmount: col.money(sql`case when not ${lofOrders.byShares} then ${lofOrders.applied} end`, { total: true }),
    appliedShares: col.shares(sql`case when ${lofOrders.byShares} then ${lofOrders.applied} end`, { total: true }),
  } satisfies ColumnSpecs;
}

export const orderList = defineList({
  title: t("基金申请", "Fund orders"),
  source: ({ actor }, role) => ({
    from: orderSource,
    where: ordersVisibleTo(actor, role),
    identity: [lofOrders.id],
    order: [sql`${lofOrders.id} desc`],
    key: [lofOrders.id],
    dateColumn: "applicationDate",
    columns: {
      ...orderColumns(role),
      nav: col.decimal(lofOrders.nav),
      confirmed: col.shares(lofOrders.confirmed),
      reason: col.words(lofOrders.reason),
      status: col.choice(lofOrders.status, orderStatuses, { filter: true, pinned: true }),
    },
  }),
});

export const confirmationList = defineList({
  title: t("基金确认回报", "Confirmation report"),
  printed: [
    t(
      "金额单位：人民币元。交收资金以销售方计：正数为应收，负数为应付。",
      "Amounts are in yuan. Cash is the distributor's: positive is received, negative is paid.",
    ),
    lofGuide2024("6.2.1"),
  ],
  source: ({ actor }, role) => ({
    from: orderSource,
    where: and(ordersVisibleTo(actor, role), hasStatus("registered", "failed")),
    identity: [lofOrders.id],
    order: [sql`${lofOrders.id} desc`],
    key: [lofOrders.id],
    dateColumn: "confirmationDate",
    columns: {
      ...orderColumns(role),
      confirmationDate: col.date(sql`${lofOrders.registeredAt}::date`),
      nav: col.decimal(lofOrders.nav),
      shares: col.shares(lofOrders.shares, { label: t("确认份额", "Shares confirmed") }),
      fee: col.money(lofOrders.fee, { total: true }),
      refund: col.money(lofOrders.refund, { total: true }),
      cashAmount: col.money(
        sql`case when ${lofOrders.kind} in ('purchase', 'subscription') then -${lofOrders.cashAmount} else ${lofOrders.cashAmount} end`,
        {
          total: true,
        },
      ),
      status: col.choice(
        lofOrders.status,
        { registered: orderStatuses.registered, failed: orderStatuses.failed },
        { filter: true, pinned: true },
      ),
      reason: col.words(lofOrders.reason, { exportOnly: true }),
    },
  }),
});

export const cashItemList = defineList({
  title: t("基金资金交收通知", "Fund cash notices"),
  printed: [
    t(
      "金额单位：人民币元。净额结算按同一交收日的合计交收，全额结算逐条交收。",
      "Amounts are in yuan. Net items of one day settle as their total; gross ones settle one by one.",
    ),
    lofGuide2024("6.2.6"),
  ],
  source: ({ actor }, role) => {
    // The operator reads it from the participant's side.
    const toFund = sql`${lofCashItems.type} in ('purchase', 'subscription')`;
    const paying = role === "manager" ? not(toFund) : toFund;
    return {
      from: sql`${lofCashItems} join ${funds} on ${funds.id} = ${lofCashItems.fundId}`,
      where:
        role === "operator"
          ? undefined
          : eq(role === "manager" ? lofCashItems.managerOrgId : lofCashItems.participantOrgId, actor.orgId),
      identity: [lofCashItems.id],
      order: [sql`${lofCashItems.settlementDate} desc`, lofCashItems.id],
      dateColumn: "settlementDate",
      columns: {
        settlementDate: col.date(lofCashItems.settlementDate),
        ...fundColumns,
        participant: col.text(firmName(lofCashItems.participantOrgId)),
        type: col.choice(lofCashItems.type, cashItemTypes, { filter: true }),
        applicationDate: col.date(lofCashItems.applicationDate),
        orderCount: col.integer(lofCashItems.orders),
        cashMode: col.choice(lofCashItems.cashMode, cashModes, { filter: true }),
        netAmount: col.money(
          sql`case when ${lofCashItems.status} = 'cancelled' then 0 when ${paying} then -${lofCashItems.amount} else ${lofCashItems.amount} end`,
          {
            total: true,
          },
        ),
        status: col.choice(lofCashItems.status, cashItemStatuses, { filter: true }),
      },
    };
  },
});
