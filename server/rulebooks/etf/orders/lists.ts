import { and, eq, type SQL, sql } from "drizzle-orm";
import { etfOrders, etfs } from "@/db/schema/etf";
import { fees } from "@/lib/choices";
import { etfMethods, etfOrderStatuses, etfOrderTypes, shareRoutes } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { mayBeActedOn } from "./next-actions";
import { etfOrdersVisibleTo, settlesBy, shareRouteOfOrder } from "./orders";

const orderList = (title: Text, which: (today: IsoDate) => SQL | undefined, order: SQL[]) =>
  defineList({
    title,
    source: (ctx, role) => ({
      from: sql`${etfOrders} join ${etfs} on ${etfs.id} = ${etfOrders.etfId}`,
      where: and(etfOrdersVisibleTo(ctx.actor, role), which(ctx.today)),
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
        mode: col.choice(shareRouteOfOrder, shareRoutes, { filter: true }),
        account: col.code(etfOrders.account),
        shares: col.shares(etfOrders.shares),
        cashAmount: col.money(etfOrders.cash, { label: t("现金替代", "Cash substitution") }),
        fee: col.money(etfOrders.fee, { label: fees.transferFee, exportOnly: true }),
        settlementDate: col.date(etfOrders.settlementDate),
        reason: col.words(etfOrders.reason),
        status: col.choice(etfOrders.status, etfOrderStatuses, { filter: true, pinned: true }),
        mayChange: col.flag(mayBeActedOn(ctx), { hidden: true }),
      },
    }),
  });

export const etfOrderList = orderList(t("ETF 申赎申请", "ETF orders"), () => undefined, [sql`${etfOrders.id} desc`]);
export const rtgsQueue = orderList(
  t("RTGS 队列", "RTGS queue"),
  (today) => and(settlesBy("rtgs"), eq(etfOrders.tradeDate, today)),
  [sql`${etfOrders.id}`],
);
