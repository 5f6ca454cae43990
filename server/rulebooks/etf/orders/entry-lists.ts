import { and, eq, ne, or, sql } from "drizzle-orm";
import { etfOrders, etfs, keptEtfOrders } from "@/db/schema/etf";
import { exchangeTrades } from "@/db/schema/exchange";
import { etfMethods, etfOrderStatuses, etfOrderTypes } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { signedBySide } from "@/server/clearing/day-files/day-file";
import { isOperator } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { etfOrdersVisibleTo, settlesBy } from "./orders";

// The business behind the ledger entries that the list of orders does not explain.

/** For a custodian: the orders that have moved its funds' cash or securities. It is not told whose they are. */
export const keptOrderList = defineList({
  title: t("托管基金的申赎", "Orders in the funds kept"),
  source: ({ actor }) => ({
    from: sql`${keptEtfOrders} join ${etfs} on ${etfs.id} = ${keptEtfOrders.etfId}`,
    where: eq(etfs.custodianOrgId, actor.orgId),
    identity: [keptEtfOrders.id],
    order: [sql`${keptEtfOrders.id} desc`],
    dateColumn: "tradeDate",
    columns: {
      orderNo: col.code(keptEtfOrders.orderNo),
      tradeDate: col.date(keptEtfOrders.tradeDate, { label: terms.applicationDate }),
      fund: col.code(etfs.code),
      type: col.choice(keptEtfOrders.type, etfOrderTypes, { filter: true }),
      method: col.choice(keptEtfOrders.method, etfMethods),
      shares: col.shares(keptEtfOrders.shares),
      cashAmount: col.money(keptEtfOrders.cash, { label: t("现金替代", "Cash substitution") }),
      settlementDate: col.date(keptEtfOrders.settlementDate),
      status: col.choice(keptEtfOrders.status, etfOrderStatuses, { pinned: true }),
    },
  }),
});

const nettedBusinesses = { buyer: t("买入", "Purchase"), seller: t("卖出", "Sale"), ...etfOrderTypes };

/** The trades and orders that come to each account's net delivery. For one account, fund and day, their total is it. */
export const nettedList = defineList({
  title: t("ETF 净额交收明细", "What makes up net ETF deliveries"),
  source: ({ actor }, role) => {
    const isOwnTrade = isOperator(actor)
      ? sql`true`
      : or(eq(exchangeTrades.orgId, actor.orgId), eq(exchangeTrades.participantOrgId, actor.orgId));
    const isNettedOrder = and(etfOrdersVisibleTo(actor, role), settlesBy("net"), ne(etfOrders.status, "failed"));
    return {
      from: sql`(
        select ${exchangeTrades.tradeDate}, ${exchangeTrades.account}, ${exchangeTrades.securityId},
          ${exchangeTrades.side}, ${exchangeTrades.tradeNo}, ${signedBySide(exchangeTrades.side, exchangeTrades.quantity)}
        from ${exchangeTrades} where ${isOwnTrade}
        union all
        select ${etfOrders.tradeDate}, ${etfOrders.account}, ${etfOrders.etfId}, ${etfOrders.type}, ${etfOrders.orderNo},
          case when ${eq(etfOrders.type, "creation")} then ${etfOrders.shares} else -${etfOrders.shares} end
        from ${etfOrders} where ${isNettedOrder}
      ) as netted (trade_date, account, etf_id, business, number, change)
      join ${etfs} on ${etfs.id} = netted.etf_id`,
      where: undefined,
      identity: [sql`netted.trade_date`, sql`netted.number`, sql`netted.business`],
      order: [sql`netted.trade_date desc`, sql`netted.account`, etfs.code, sql`netted.number`, sql`netted.business`],
      dateColumn: "tradeDate",
      columns: {
        tradeDate: col.date(sql<string>`netted.trade_date`),
        account: col.code(sql<string>`netted.account`),
        fund: col.code(etfs.code),
        business: col.choice(sql<string>`netted.business`, nettedBusinesses, { filter: true }),
        reference: col.code(sql<string>`netted.number`, { label: t("成交或申请编号", "Trade or order no.") }),
        change: col.shares(sql<string>`netted.change`, { total: true }),
      },
    };
  },
});
