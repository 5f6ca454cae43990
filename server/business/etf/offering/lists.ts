import { eq, or, sql } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import {
  etfOfferings,
  etfSubscriptions,
  identityChecks,
  offlineShares,
  subscribedParcels,
} from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { markets } from "@/lib/choices";
import { etfTypes } from "@/lib/etf-choices";
import {
  etfOfferingStages,
  parcelFaults,
  parcelStatuses,
  subscriptionMethods,
  subscriptionStatuses,
} from "@/lib/etf-offering-choices";
import { t } from "@/lib/text";
import { dbfLayout } from "@/server/files/dbf/layout";
import { col, firmName, type List } from "@/server/lists/definition";
import { etfsOf } from "../funds";

const o = etfOfferings;
const s = etfSubscriptions;
const p = subscribedParcels;

export const etfOfferingList: List = {
  title: t("ETF 发售", "ETF offerings"),
  source: ({ actor, today }, role) => ({
    from: sql`${o} join ${etfs} on ${etfs.id} = ${o.etfId}`,
    where: etfsOf(actor, role),
    identity: [o.etfId],
    order: [sql`${o.endsOn} desc`, etfs.code],
    columns: {
      fund: col.code(etfs.code),
      fundName: col.text(etfs.shortName),
      kind: col.choice(etfs.type, etfTypes, { filter: true }),
      manager: col.text(firmName(etfs.managerOrgId)),
      offeringStart: col.date(o.startsOn),
      offeringEnd: col.date(o.endsOn),
      issuePrice: col.decimal(o.issuePrice),
      methods: col.choices(o.methods, subscriptionMethods),
      status: col.choice(
        sql`coalesce(${o.outcome}, case when ${today} < ${o.startsOn} then 'pending' when ${today} <= ${o.endsOn} then 'open' else 'ended' end)`,
        etfOfferingStages,
        { filter: true, pinned: true },
      ),
    },
  }),
};

export const etfSubscriptionList: List = {
  title: t("ETF 网上认购与利息转份额清单", "Online ETF subscriptions and interest shares"),
  printed: [
    t(
      "利息 = 有效金额 × 年利率 × 天数 ÷ 360，自 N+1 日计至 L+3 日前一自然日。",
      "Interest = valid amount × annual rate × days ÷ 360, from N+1 to the day before L+3.",
    ),
    etfGuide("2.2.3"),
  ],
  source: ({ actor }, role) => ({
    from: sql`${s} join ${etfs} on ${etfs.id} = ${s.etfId}`,
    where:
      role === "operator"
        ? undefined
        : role === "manager"
          ? eq(s.managerOrgId, actor.orgId)
          : or(eq(s.orgId, actor.orgId), eq(s.participantOrgId, actor.orgId)),
    identity: [s.id],
    order: [sql`${s.date} desc`, s.id],
    dateColumn: "applicationDate",
    columns: {
      orderNo: col.code(s.orderNo),
      reference: col.code(s.reference, { exportOnly: true }),
      applicationDate: col.date(s.date),
      participant: col.text(firmName(s.participantOrgId), { exportOnly: role === "broker" }),
      fund: col.code(etfs.code),
      account: col.code(s.account),
      appliedShares: col.shares(s.shares, { total: true }),
      amount: col.money(s.amount, { total: true }),
      confirmed: col.shares(s.validShares, { total: true, label: t("有效份额", "Valid shares") }),
      refund: col.money(
        sql`case ${s.status} when 'refunded' then ${s.amount} + ${s.interest} when 'void' then null else ${s.amount} - ${s.validAmount} end`,
        { total: true },
      ),
      interest: col.money(s.interest, { total: true }),
      interestShares: col.shares(s.interestShares, { total: true }),
      status: col.choice(s.status, subscriptionStatuses, { filter: true, pinned: true }),
    },
  }),
};

export const parcelList: List = {
  title: t("组合证券冻结、调账与过户清单", "Subscribed securities"),
  printed: [etfGuide("3.1.2")],
  source: ({ actor }, role) => ({
    from: sql`${p} join ${etfs} on ${etfs.id} = ${p.etfId}`,
    where: role === "operator" ? undefined : eq(role === "manager" ? p.managerOrgId : p.orgId, actor.orgId),
    identity: [p.id],
    order: [sql`${p.etfId} desc`, p.id],
    columns: {
      fund: col.code(etfs.code),
      market: col.choice(p.market, markets, { filter: true }),
      serialNo: col.code(p.serialNo, { label: t("申请书号", "Filing no.") }),
      account: col.code(p.account),
      subAccount: col.code(p.subAccount),
      security: col.code(p.security),
      quantity: col.shares(p.quantity, { total: true }),
      confirmed: col.shares(p.transferred, { total: true, label: t("过户数量", "Transferred") }),
      reason: col.choice(p.fault, parcelFaults),
      status: col.choice(p.status, parcelStatuses, { filter: true, pinned: true }),
    },
  }),
};

export const offlineSharesList: List = {
  title: t("证券登记申报明细清单", "Offline shares as filed"),
  printed: [etfGuide("3.1.6")],
  dbf: {
    fields: dbfLayout("RGZQDM:C8 RGZQZH:C20 RGGDMC:C254 RGZJHM:C80 RGTGDY:C6 RGDJSL:N17.2 RGRGFS:C12"),
    fileName: (_ctx, { filters }) => `RG${filters.fund ?? ""}.DBF`,
  },
  source: ({ actor }, role) => {
    const r = offlineShares;
    return {
      from: sql`${r} join ${etfs} on ${etfs.id} = ${r.etfId}`,
      where: etfsOf(actor, role),
      identity: [r.id],
      order: [sql`${r.etfId} desc`, r.id],
      columns: {
        fund: col.code(etfs.code),
        account: col.code(r.account),
        holderName: col.text(r.holderName),
        idNumber: col.code(r.idNumber),
        subAccount: col.code(r.subAccount),
        shares: col.shares(r.shares, { total: true }),
        method: col.choice(r.method, subscriptionMethods, { filter: true }),
      },
    };
  },
};

/** Appendix 3's result, under its own headings. The register keeps no kind of identity paper. */
export const identityResultList: List = {
  title: t("账户同一性检查结果", "Result of the identity check"),
  source: ({ actor }, role) => {
    const c = identityChecks;
    const none = sql`null::text`;
    return {
      from: sql`${c} join ${etfs} on ${etfs.id} = ${c.etfId}`,
      where: etfsOf(actor, role),
      identity: [c.id],
      order: [sql`${c.etfId} desc`, c.id],
      columns: {
        fund: col.code(etfs.code, { hidden: true }),
        account: col.code(c.account, { label: t("深股东账户", "Shenzhen account") }),
        shanghaiAccount: col.code(c.shanghaiAccount, { label: t("沪股东账户", "Shanghai account") }),
        holderName: col.text(c.shenzhenName, { label: t("深股东名称", "Shenzhen name") }),
        name: col.text(c.shanghaiName, { label: t("沪股东名称", "Shanghai name") }),
        kind: col.code(none, { label: t("深证件类型", "Shenzhen kind of paper"), exportOnly: true }),
        type: col.code(none, { label: t("沪证件类型", "Shanghai kind of paper"), exportOnly: true }),
        idNumber: col.code(c.shenzhenIdNumber, { label: t("深证件代码", "Shenzhen identity number") }),
        shanghaiIdNumber: col.code(c.shanghaiIdNumber),
        result: col.flag(sql`${c.difference} is null`, { label: t("是否一致", "One holder"), filter: true }),
        reason: col.words(c.difference, { label: t("不一致原因", "Why not") }),
      },
    };
  },
};
