import { eq, sql } from "drizzle-orm";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { accounts, securities } from "@/db/schema/custody";
import { markets } from "@/lib/choices";
import { corporateActionKinds, corporateActionStatuses, entitlementRoutes } from "@/lib/corporate-action-choices";
import { t } from "@/lib/text";
import { isOperator } from "@/server/context/context";
import { CASH } from "@/server/engine/instruction";
import { col, type List, type ListSource } from "@/server/lists/definition";
import { accountsVisibleTo } from "../accounts";

const a = corporateActions;
const e = entitlements;
const withSecurity = sql`${a} join ${securities} on ${securities.id} = ${a.securityId}`;

const actionColumns: ListSource["columns"] = {
  security: col.code(securities.code),
  securityName: col.text(securities.name),
  kind: col.choice(a.kind, corporateActionKinds, { filter: true }),
  recordDate: col.date(a.recordDate),
};

export const corporateActionList: List = {
  title: t("权益分派", "Corporate actions"),
  source: ({ actor }) => ({
    from: withSecurity,
    where: eq(a.dedicatedOnly, false),
    identity: [a.id],
    order: [sql`${a.recordDate} desc`, a.id],
    dateColumn: "recordDate",
    columns: {
      id: col.id(a.id),
      ...actionColumns,
      market: col.choice(securities.market, markets, { filter: true }),
      perShare: col.decimal(a.perShare, { label: t("每股所得", "For each share") }),
      paymentDate: col.date(a.paymentDate),
      rightCode: col.code(sql`(select s.code from securities s where s.id = ${a.assetId} and s.product = 'right')`),
      price: col.decimal(a.price, { label: t("认购价格", "Exercise price") }),
      exerciseUntil: col.date(a.exerciseUntil),
      amount: isOperator(actor) ? col.shares(a.total, { label: t("总额", "Total") }) : undefined,
      status: col.choice(a.status, corporateActionStatuses, { filter: true, pinned: true }),
    },
  }),
};

export const corporateEntitlementList: List = {
  title: t("权益明细", "Entitlements"),
  printed: [t("金额单位：人民币元，均为税前。", "Amounts are in yuan, before tax.")],
  source: ({ actor }) => ({
    from: sql`${withSecurity} join ${e} on ${e.actionId} = ${a.id} join ${accounts} on ${accounts.id} = ${e.accountId}`,
    where: accountsVisibleTo(actor),
    identity: [e.id],
    order: [sql`${e.actionId} desc`, e.id],
    dateColumn: "recordDate",
    columns: {
      ...actionColumns,
      account: col.code(e.account),
      contractNo: col.code(e.reference),
      shares: col.shares(e.shares, { label: t("登记数量", "Held") }),
      amount: col.money(sql`case when ${a.assetId} = ${CASH} then ${e.amount} end`, { total: true }),
      quantity: col.shares(sql`case when ${a.assetId} <> ${CASH} then ${e.amount} end`, {
        label: t("所得数量", "Shares or rights"),
      }),
      time: col.moment(e.paidAt, { label: t("到账时间", "Received at") }),
      status: col.choice(e.route, entitlementRoutes, { filter: true, pinned: true }),
    },
  }),
};
