import { and, eq, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { type Role, venues } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { orderKinds, orderStatuses } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/platform/context/context";
import { type ColumnSpecs, col, defineList, firmName } from "@/server/platform/lists/definition";
import { isOpenNow } from "@/server/platform/timetable/timetable";
import { orderWindows } from "@/server/rulebooks/lof/hours";
import { hasStatus, ordersVisibleTo } from "./orders";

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

/** A subscription can still be cut, or fail, after its first confirmation. Only a subscription has `allotted`. */
const standingQuantity = sql`case
  when ${hasStatus("failed")} then 0.00
  else least(${lofOrders.confirmed}, ${lofOrders.allotted})
end`;

function isCancellable(ctx: DayContext): SQL {
  const openVenues = keysOf(venues).filter((venue) => isOpenNow(ctx, orderWindows[venue]));
  return sql`(${hasStatus("accepted")} and ${eq(lofOrders.applicationDate, ctx.today)} and ${anyOf(lofOrders.venue, openVenues)})`;
}

export const orderList = defineList({
  title: t("基金申请", "Fund orders"),
  source: (ctx, role) => ({
    from: orderSource,
    where: ordersVisibleTo(ctx.actor, role),
    identity: [lofOrders.id],
    order: [sql`${lofOrders.id} desc`],
    key: [lofOrders.id],
    dateColumn: "applicationDate",
    columns: {
      ...orderColumns(role),
      nav: col.decimal(lofOrders.nav),
      confirmed: col.shares(standingQuantity),
      reason: col.words(lofOrders.reason),
      status: col.choice(lofOrders.status, orderStatuses, { filter: true, pinned: true }),
      cancellable: col.flag(isCancellable(ctx), { hidden: true }),
    },
  }),
});

/** From the seller's side: negative where it pays for shares, and positive where it receives a redemption's proceeds. */
const signedCashAmount = sql`case
  when ${anyOf(lofOrders.kind, ["purchase", "subscription"])} then -${lofOrders.cashAmount}
  else ${lofOrders.cashAmount}
end`;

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
      cashAmount: col.money(signedCashAmount, { total: true }),
      status: col.choice(
        lofOrders.status,
        { registered: orderStatuses.registered, failed: orderStatuses.failed },
        { filter: true, pinned: true },
      ),
      reason: col.words(lofOrders.reason, { exportOnly: true }),
    },
  }),
});
