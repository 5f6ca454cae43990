import { and, eq, type SQL, sql } from "drizzle-orm";
import { etfOrders, etfs, pcfs } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { fees } from "@/lib/choices";
import { etfMethods, etfOrderStatuses, etfOrderTypes, etfTypes, shareRoutes } from "@/lib/rulebooks/etf/choices";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { etfsOf } from "@/server/rulebooks/etf/funds/funds";
import { pcfsVisibleTo } from "@/server/rulebooks/etf/pcf/pcf";
import { etfOrdersVisibleTo, settlesBy } from "./orders";

export const etfStatuses = {
  pending: t("待初始登记", "Before registration"),
  open: t("正常", "Running"),
  blocked: t("暂停申赎", "Suspended"),
  exited: t("已退出登记", "Left the register"),
};

export const etfList = defineList({
  title: t("ETF", "ETFs"),
  source: ({ actor }, role) => ({
    from: sql`${etfs}`,
    where: etfsOf(actor, role),
    identity: [etfs.id],
    order: [etfs.code],
    columns: {
      fund: col.code(etfs.code),
      fundName: col.text(etfs.shortName),
      kind: col.choice(etfs.type, etfTypes, { filter: true }),
      manager: col.text(firmName(etfs.managerOrgId)),
      custodian: col.text(firmName(etfs.custodianOrgId)),
      registrationDay: col.date(etfs.registeredOn),
      status: col.choice(
        sql`case when ${etfs.exitedOn} is not null then 'exited' when ${etfs.registeredOn} is null then 'pending' when ${etfs.suspended} then 'blocked' else 'open' end`,
        etfStatuses,
        { filter: true },
      ),
    },
  }),
});

const pcfFigure = (name: keyof Pcf): SQL => sql`(${pcfs.list} ->> ${name})::numeric`;

export const pcfList = defineList({
  title: t("申购赎回清单", "PCFs"),
  source: (ctx, role) => ({
    from: sql`${pcfs} join ${etfs} on ${etfs.id} = ${pcfs.etfId}`,
    where: pcfsVisibleTo(ctx, role),
    identity: [pcfs.etfId, pcfs.tradingDay],
    order: [sql`${pcfs.tradingDay} desc`, etfs.code],
    dateColumn: "tradeDate",
    columns: {
      tradeDate: col.date(pcfs.tradingDay, { label: t("清单日期", "Trading day") }),
      fund: col.code(etfs.code),
      fundName: col.text(etfs.shortName),
      creationUnit: col.shares(pcfFigure("creationUnit")),
      nav: col.decimal(pcfFigure("nav")),
      estimatedCash: col.money(pcfFigure("estimatedCash")),
      cashDifference: col.money(pcfFigure("cashDifference")),
      components: col.integer(sql`jsonb_array_length(${pcfs.list} -> 'components')`),
      time: col.moment(pcfs.sentAt, { label: t("发送时间", "Sent at") }),
    },
  }),
});

const orderList = (title: Text, which: (today: IsoDate) => SQL | undefined, order: SQL[]) =>
  defineList({
    title,
    source: ({ actor, today }, role) => ({
      from: sql`${etfOrders} join ${etfs} on ${etfs.id} = ${etfOrders.etfId}`,
      where: and(etfOrdersVisibleTo(actor, role), which(today)),
      identity: [etfOrders.id],
      order,
      dateColumn: "tradeDate",
      columns: {
        orderNo: col.code(etfOrders.orderNo),
        reference: col.code(etfOrders.reference, { exportOnly: true }),
        tradeDate: col.date(etfOrders.tradeDate, { label: terms.applicationDate }),
        participant: col.text(firmName(etfOrders.participantOrgId), { exportOnly: role === "broker" }),
        fund: col.code(etfs.code),
        type: col.choice(etfOrders.type, etfOrderTypes, { filter: true }),
        method: col.choice(etfOrders.method, etfMethods, { exportOnly: true }),
        mode: col.choice(sql`${etfOrders.mode} ->> 'shares'`, shareRoutes, { filter: true }),
        account: col.code(etfOrders.account),
        shares: col.shares(etfOrders.shares),
        cashAmount: col.money(etfOrders.cash, { label: t("现金替代", "Cash substitution") }),
        fee: col.money(etfOrders.fee, { label: fees.transferFee, exportOnly: true }),
        settlementDate: col.date(etfOrders.settlementDate),
        reason: col.words(etfOrders.reason),
        status: col.choice(etfOrders.status, etfOrderStatuses, { filter: true, pinned: true }),
      },
    }),
  });

export const etfOrderList = orderList(t("ETF 申赎申请", "ETF orders"), () => undefined, [sql`${etfOrders.id} desc`]);
export const rtgsQueue = orderList(
  t("RTGS 队列", "RTGS queue"),
  (today) => and(settlesBy("rtgs"), eq(etfOrders.tradeDate, today)),
  [sql`${etfOrders.id}`],
);

/** §6.1: a twelfth of the annual fee for each month from registration to exit, both included. */
export const etfBillList = defineList({
  title: t("ETF 月度收费账单", "Monthly ETF bill"),
  printed: [
    t(
      "金额单位：人民币元。分红手续费已随红利款收取。",
      "Amounts are in yuan. A dividend's fee was paid with its cash.",
    ),
    etfGuide("6.1"),
  ],
  source: ({ actor, today }, role) => {
    const annual = sql`case ${etfs.type} when 'money' then 12500 else 25000 end`;
    const dividendFee = sql`(select coalesce(sum(round(a.total * 0.001, 2)), 0) from corporate_actions a
      where a.security_id = ${etfs.id} and a.status in ('funded', 'done') and date_trunc('month', a.record_date) = m.month)`;
    return {
      from: sql`${etfs} cross join generate_series(date_trunc('month', ${etfs.registeredOn}), coalesce(${etfs.exitedOn}, ${today}::date), '1 month') as m (month)`,
      where: etfsOf(actor, role),
      identity: [etfs.id, sql`m.month::date`],
      order: [sql`m.month desc`, etfs.code],
      dateColumn: "date",
      columns: {
        month: col.code(sql`to_char(m.month, 'YYYY-MM')`),
        date: col.date(sql`m.month::date`, { exportOnly: true }),
        manager: col.text(firmName(etfs.managerOrgId)),
        fund: col.code(etfs.code),
        fundName: col.text(etfs.shortName),
        annualFee: col.money(annual, { total: true }),
        dividendFee: col.money(dividendFee, { total: true }),
        amount: col.money(sql`${annual} + ${dividendFee}`, { total: true }),
      },
    };
  },
});
