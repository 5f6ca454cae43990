import { eq, or, type SQL, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { etfs } from "@/db/schema/etf";
import {
  etfOfferings,
  etfSubscriptions,
  identityChecks,
  offlineShares,
  subscribedParcels,
} from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { markets, type Role } from "@/lib/choices";
import { etfTypes } from "@/lib/rulebooks/etf/choices";
import {
  type EtfOfferingStage,
  etfOfferingStages,
  parcelFaults,
  parcelStatuses,
  subscriptionMethods,
  subscriptionStatuses,
} from "@/lib/rulebooks/etf-offering/choices";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { dbfLayout } from "@/server/files/dbf/layout";
import type { Actor } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { etfsOf } from "@/server/rulebooks/etf/funds/funds";

const stageOn = (today: IsoDate): SQL<EtfOfferingStage> =>
  sql`coalesce(${etfOfferings.outcome}, case
    when ${today} < ${etfOfferings.startsOn} then ${literal(etfOfferingStages, "pending")}
    when ${today} <= ${etfOfferings.endsOn} then ${literal(etfOfferingStages, "open")}
    else ${literal(etfOfferingStages, "ended")}
  end)`;

export const etfOfferingList = defineList({
  title: t("ETF 发售", "ETF offerings"),
  source: ({ actor, today }, role) => ({
    from: sql`${etfOfferings} join ${etfs} on ${etfs.id} = ${etfOfferings.etfId}`,
    where: etfsOf(actor, role),
    identity: [etfOfferings.etfId],
    order: [sql`${etfOfferings.endsOn} desc`, etfs.code],
    columns: {
      fund: col.code(etfs.code),
      fundName: col.text(etfs.shortName),
      kind: col.choice(etfs.type, etfTypes, { filter: true }),
      manager: col.text(firmName(etfs.managerOrgId)),
      offeringStart: col.date(etfOfferings.startsOn),
      offeringEnd: col.date(etfOfferings.endsOn),
      issuePrice: col.decimal(etfOfferings.issuePrice),
      methods: col.choices(etfOfferings.methods, subscriptionMethods),
      status: col.choice(stageOn(today), etfOfferingStages, { filter: true, pinned: true }),
    },
  }),
});

/** A failed offering returns everything with interest. Otherwise only the part that the last day's ratio cut. */
const refund = sql<string | null>`case ${etfSubscriptions.status}
  when ${literal(subscriptionStatuses, "refunded")} then ${etfSubscriptions.amount} + ${etfSubscriptions.interest}
  when ${literal(subscriptionStatuses, "void")} then null
  else ${etfSubscriptions.amount} - ${etfSubscriptions.validAmount}
end`;

/** `validShares` stays as the day files reported it, but nothing of a failed offering is valid. */
const validShares = sql<string | null>`case ${etfSubscriptions.status}
  when ${literal(subscriptionStatuses, "refunded")} then 0.00
  else ${etfSubscriptions.validShares}
end`;

function subscriptionsVisibleTo({ orgId }: Actor, role: Role): SQL | undefined {
  if (role === "operator") return undefined;
  if (role === "manager") return eq(etfSubscriptions.managerOrgId, orgId);
  return or(eq(etfSubscriptions.orgId, orgId), eq(etfSubscriptions.participantOrgId, orgId));
}

export const etfSubscriptionList = defineList({
  title: t("ETF 网上认购与利息转份额清单", "Online ETF subscriptions and interest shares"),
  printed: [
    t(
      "利息 = 有效金额 × 年利率 × 天数 ÷ 360，自 N+1 日计至 L+3 日前一自然日。",
      "Interest = valid amount × annual rate × days ÷ 360, from N+1 to the day before L+3.",
    ),
    etfGuide("2.2.3"),
  ],
  source: ({ actor }, role) => ({
    from: sql`${etfSubscriptions} join ${etfs} on ${etfs.id} = ${etfSubscriptions.etfId}`,
    where: subscriptionsVisibleTo(actor, role),
    identity: [etfSubscriptions.id],
    order: [sql`${etfSubscriptions.date} desc`, etfSubscriptions.id],
    dateColumn: "applicationDate",
    columns: {
      orderNo: col.code(etfSubscriptions.orderNo),
      reference: col.code(etfSubscriptions.reference, { exportOnly: true }),
      applicationDate: col.date(etfSubscriptions.date),
      participant: col.text(firmName(etfSubscriptions.participantOrgId), { exportOnly: role === "broker" }),
      fund: col.code(etfs.code),
      account: col.code(etfSubscriptions.account),
      appliedShares: col.shares(etfSubscriptions.shares, { total: true }),
      amount: col.money(etfSubscriptions.amount, { total: true }),
      confirmed: col.shares(validShares, { total: true, label: t("有效份额", "Valid shares") }),
      refund: col.money(refund, { total: true }),
      interest: col.money(etfSubscriptions.interest, { total: true }),
      interestShares: col.shares(etfSubscriptions.interestShares, { total: true }),
      status: col.choice(etfSubscriptions.status, subscriptionStatuses, { filter: true, pinned: true }),
    },
  }),
});

function parcelsVisibleTo({ orgId }: Actor, role: Role): SQL | undefined {
  if (role === "operator") return undefined;
  if (role === "manager") return eq(subscribedParcels.managerOrgId, orgId);
  return eq(subscribedParcels.orgId, orgId);
}

export const parcelList = defineList({
  title: t("组合证券冻结、调账与过户清单", "Subscribed securities"),
  printed: [etfGuide("3.1.2")],
  source: ({ actor }, role) => ({
    from: sql`${subscribedParcels} join ${etfs} on ${etfs.id} = ${subscribedParcels.etfId}`,
    where: parcelsVisibleTo(actor, role),
    identity: [subscribedParcels.id],
    order: [sql`${subscribedParcels.etfId} desc`, subscribedParcels.id],
    columns: {
      fund: col.code(etfs.code),
      market: col.choice(subscribedParcels.market, markets, { filter: true }),
      serialNo: col.code(subscribedParcels.serialNo, { label: t("申请书号", "Filing no.") }),
      account: col.code(subscribedParcels.account),
      subAccount: col.code(subscribedParcels.subAccount),
      security: col.code(subscribedParcels.security),
      quantity: col.shares(subscribedParcels.quantity, { total: true }),
      confirmed: col.shares(subscribedParcels.transferred, { total: true, label: t("过户数量", "Transferred") }),
      reason: col.choice(subscribedParcels.fault, parcelFaults),
      status: col.choice(subscribedParcels.status, parcelStatuses, { filter: true, pinned: true }),
    },
  }),
});

export const offlineSharesList = defineList({
  title: t("证券登记申报明细清单", "Offline shares as filed"),
  printed: [etfGuide("3.1.6")],
  dbf: {
    fields: dbfLayout("RGZQDM:C8 RGZQZH:C20 RGGDMC:C254 RGZJHM:C80 RGTGDY:C6 RGDJSL:N17.2 RGRGFS:C12"),
    fileName: (_ctx, { filters }) => `RG${filters.fund ?? ""}.DBF`,
  },
  source: ({ actor }, role) => {
    return {
      from: sql`${offlineShares} join ${etfs} on ${etfs.id} = ${offlineShares.etfId}`,
      where: etfsOf(actor, role),
      identity: [offlineShares.id],
      order: [sql`${offlineShares.etfId} desc`, offlineShares.id],
      columns: {
        fund: col.code(etfs.code),
        account: col.code(offlineShares.account),
        holderName: col.text(offlineShares.holderName),
        idNumber: col.code(offlineShares.idNumber),
        subAccount: col.code(offlineShares.subAccount),
        shares: col.shares(offlineShares.shares, { total: true }),
        method: col.choice(offlineShares.method, subscriptionMethods, { filter: true }),
      },
    };
  },
});

/** Appendix 3's result, under its own headings. The register keeps no kind of identity paper. */
export const identityResultList = defineList({
  title: t("账户同一性检查结果", "Result of the identity check"),
  source: ({ actor }, role) => {
    const none = sql`null::text`;
    return {
      from: sql`${identityChecks} join ${etfs} on ${etfs.id} = ${identityChecks.etfId}`,
      where: etfsOf(actor, role),
      identity: [identityChecks.id],
      order: [sql`${identityChecks.etfId} desc`, identityChecks.id],
      columns: {
        fund: col.code(etfs.code, { hidden: true }),
        account: col.code(identityChecks.account, { label: t("深股东账户", "Shenzhen account") }),
        shanghaiAccount: col.code(identityChecks.shanghaiAccount, { label: t("沪股东账户", "Shanghai account") }),
        holderName: col.text(identityChecks.shenzhenName, { label: t("深股东名称", "Shenzhen name") }),
        name: col.text(identityChecks.shanghaiName, { label: t("沪股东名称", "Shanghai name") }),
        kind: col.code(none, { label: t("深证件类型", "Shenzhen kind of paper"), exportOnly: true }),
        type: col.code(none, { label: t("沪证件类型", "Shanghai kind of paper"), exportOnly: true }),
        idNumber: col.code(identityChecks.shenzhenIdNumber, { label: t("深证件代码", "Shenzhen identity number") }),
        shanghaiIdNumber: col.code(identityChecks.shanghaiIdNumber),
        result: col.flag(sql`${identityChecks.difference} is null`, {
          label: t("是否一致", "One holder"),
          filter: true,
        }),
        reason: col.words(identityChecks.difference, { label: t("不一致原因", "Why not") }),
      },
    };
  },
});
