import { and, eq, isNotNull, type SQL, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { markets, type Role, venues } from "@/lib/choices";
import { offeringOutcomes, orderStatuses } from "@/lib/rulebooks/lof/choices";
import type { SubscriptionWorking } from "@/lib/rulebooks/lof/types";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { Actor } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { ordersVisibleTo } from "@/server/rulebooks/lof/dealing/orders";
import { fundColumns, fundsOf } from "@/server/rulebooks/lof/funds/lists";

const offeringStages = {
  before: t("未开始", "Not yet open"),
  offering: t("募集中", "Open"),
  ended: t("待二次确认", "Awaiting second confirmation"),
  pending: t("待登记", "To be carried out"),
  registered: t("已登记", "Registered"),
  failed: offeringOutcomes.failed,
};

type OfferingStage = keyof typeof offeringStages;

function stageOn(today: IsoDate): SQL<OfferingStage> {
  const isCarriedOut = isNotNull(funds.offeringClosedAt);
  return sql<OfferingStage>`case
    when ${isCarriedOut} and ${eq(funds.outcome, "succeeded")} then ${literal(offeringStages, "registered")}
    when ${isCarriedOut} and ${eq(funds.outcome, "failed")} then ${literal(offeringStages, "failed")}
    when ${funds.outcome} is not null then ${literal(offeringStages, "pending")}
    when ${today} < ${funds.offeringStart} then ${literal(offeringStages, "before")}
    when ${today} <= ${funds.offeringEnd} then ${literal(offeringStages, "offering")}
    else ${literal(offeringStages, "ended")}
  end`;
}

export const offeringList = defineList({
  title: t("基金募集", "Offerings"),
  source: ({ actor, today }, role) => ({
    from: sql`${funds}`,
    where: and(isNotNull(funds.offering), fundsOf(actor, role)),
    identity: [funds.id],
    order: [sql`${funds.offeringStart} desc`, funds.code],
    columns: {
      ...fundColumns,
      market: col.choice(funds.market, markets, { filter: true }),
      offeringStart: col.date(funds.offeringStart),
      offeringEnd: col.date(funds.offeringEnd),
      registrationDay: col.date(funds.registrationDay),
      status: col.choice(stageOn(today), offeringStages, { filter: true }),
    },
  }),
});

const subscriptions = (actor: Actor, role: Role): SQL | undefined =>
  and(eq(lofOrders.kind, "subscription"), ordersVisibleTo(actor, role));

type WorkingPath = keyof SubscriptionWorking | `interest,${keyof NonNullable<SubscriptionWorking["interest"]>}`;

/** A figure from the JSON that records how a subscription was priced. A comma leads into a nested object. */
const worked = (path: WorkingPath): SQL => sql`(${lofOrders.working} #>> ${sql.raw(`'{${path}}'`)})::numeric`;

export const subscriptionList = defineList({
  title: t("认购明细", "Subscriptions"),
  source: ({ actor }, role) => ({
    from: sql`${lofOrders} join ${funds} on ${funds.id} = ${lofOrders.fundId}`,
    where: subscriptions(actor, role),
    identity: [lofOrders.id],
    order: [sql`${lofOrders.id} desc`],
    key: [lofOrders.id],
    dateColumn: "applicationDate",
    columns: {
      orderNo: col.code(lofOrders.orderNo),
      fund: col.code(funds.code),
      applicationDate: col.date(lofOrders.applicationDate),
      venue: col.choice(lofOrders.venue, venues, { filter: true }),
      account: col.code(lofOrders.account),
      holderName: col.text(lofOrders.holderName, { exportOnly: true }),
      firstConfirmed: col.shares(lofOrders.confirmed),
      paidOn: col.date(lofOrders.paidOn),
      allotted: col.shares(sql`case when ${eq(lofOrders.status, "failed")} then 0.00 else ${lofOrders.allotted} end`),
      interest: col.money(sql`coalesce(${worked("interest,amount")}, ${lofOrders.interest})`),
      shares: col.shares(sql`case when ${eq(lofOrders.status, "registered")} then ${lofOrders.shares} end`, {
        total: true,
      }),
      refund: col.money(sql`case when ${lofOrders.registeredAt} is not null then ${lofOrders.refund} end`, {
        total: true,
      }),
      reason: col.words(lofOrders.reason, { hidden: true }),
      status: col.choice(lofOrders.status, orderStatuses, { filter: true, pinned: true }),
    },
  }),
});

/**
 * Subscriptions summed by fund, venue and `orgId`, which is the seller's column, or null to sum all sellers together.
 * An order's interest is worked out at registration, so asking for it leaves out offerings that are still under way.
 */
const totals = (actor: Actor, role: Role, orgId: SQL): SQL => sql`(
  select ${lofOrders.fundId} as fund_id,
         ${lofOrders.venue} as venue,
         ${orgId} as org_id,
         count(*) as orders,
         count(distinct ${lofOrders.account}) filter (where ${lofOrders.shares} > 0) as accounts,
         sum(${worked("paid")}) as paid,
         sum(${lofOrders.fee}) as fee,
         sum(${worked("netAmount")}) as net_amount,
         sum(${lofOrders.refund}) as refund,
         sum(${worked("interest,amount")}) as interest,
         sum(${worked("interest,shares")}) as interest_shares,
         sum(${lofOrders.shares}) as shares
  from ${lofOrders}
  where ${and(subscriptions(actor, role), isNotNull(worked("interest,amount")))}
  group by 1, 2, 3
) as totals join ${funds} on ${funds.id} = totals.fund_id`;

export const subscriptionStatement = defineList({
  title: t("认购数据说明", "Subscription statement"),
  printed: [
    t(
      "金额单位：人民币元。退款含全部失败申请的利息。",
      "Amounts are in yuan. Refunds include the interest of wholly failed orders.",
    ),
    lofGuide2024("4.2.9"),
  ],
  source: ({ actor }, role) => ({
    from: totals(actor, role, sql`${lofOrders.orgId}`),
    where: isNotNull(funds.offeringClosedAt),
    identity: [funds.id, sql`totals.venue`, sql`totals.org_id`],
    order: [funds.code, sql`totals.venue desc`, sql`totals.org_id`],
    columns: {
      ...fundColumns,
      venue: col.choice(sql`totals.venue`, venues, { filter: true }),
      distributor: col.text(firmName(sql`totals.org_id`)),
      orderCount: col.integer(sql`totals.orders`, { total: true }),
      paid: col.money(sql`totals.paid`, { total: true }),
      fee: col.money(sql`totals.fee`, { total: true }),
      netAmount: col.money(sql`totals.net_amount`, { total: true, label: t("净认购金额", "Net subscribed") }),
      refund: col.money(sql`totals.refund`, { total: true }),
      interest: col.money(sql`totals.interest`, { total: true }),
      interestShares: col.shares(sql`totals.interest_shares`, { total: true }),
      shares: col.shares(sql`totals.shares`, { total: true }),
    },
  }),
});

export const registrationCertificate = defineList({
  title: t("基金份额登记确认书", "Certificate of registration"),
  printed: [
    t("兹确认上列基金份额已登记至其持有人名下。", "The shares above are registered in their holders' names."),
    lofGuide2024("4.3.2"),
  ],
  source: ({ actor }, role) => ({
    from: totals(actor, role, sql`null::integer`),
    where: and(eq(funds.outcome, "succeeded"), isNotNull(funds.offeringClosedAt)),
    identity: [funds.id, sql`totals.venue`],
    order: [funds.code, sql`totals.venue desc`],
    columns: {
      certificateNo: col.code(sql`'FE' || to_char(${funds.offeringClosedAt}, 'YYYYMMDD') || ${funds.code}`),
      fund: col.code(funds.code),
      name: col.text(funds.name),
      registrationDay: col.date(sql`${funds.offeringClosedAt}::date`),
      venue: col.choice(sql`totals.venue`, venues),
      holders: col.integer(sql`totals.accounts`, { total: true }),
      shares: col.shares(sql`totals.shares`, { total: true }),
    },
  }),
});
