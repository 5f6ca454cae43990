import { and, eq, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { aliased, literal } from "@/db/expressions";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { accounts, securities } from "@/db/schema/register";
import { markets, products } from "@/lib/choices";
import { corporateActionKinds, corporateActionStatuses, entitlementRoutes } from "@/lib/corporate-action-choices";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { isOperator } from "@/server/platform/context/context";
import { type ColumnSpecs, col, defineList } from "@/server/platform/lists/definition";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";
import { isRegisterEntitlement } from "./entitlement";

const withSecurity = sql`${corporateActions} join ${securities} on ${securities.id} = ${corporateActions.securityId}`;

const offered = alias(securities, "offered");

/** Null unless what the action gives is a right. */
const rightCode = sql`(select ${offered.code} from ${aliased(offered)}
  where ${offered.id} = ${corporateActions.assetId} and ${offered.product} = ${literal(products, "right")})`;

const actionColumns = {
  security: col.code(securities.code),
  securityName: col.text(securities.name),
  kind: col.choice(corporateActions.kind, corporateActionKinds, { filter: true }),
  recordDate: col.date(corporateActions.recordDate),
} satisfies ColumnSpecs;

export const corporateActionList = defineList({
  title: t("权益分派", "Corporate actions"),
  source: ({ actor }) => ({
    from: withSecurity,
    where: eq(corporateActions.runByRulebook, false),
    identity: [corporateActions.id],
    order: [sql`${corporateActions.recordDate} desc`, corporateActions.id],
    dateColumn: "recordDate",
    columns: {
      id: col.id(corporateActions.id),
      ...actionColumns,
      market: col.choice(securities.market, markets, { filter: true }),
      perShare: col.decimal(corporateActions.perShare, { label: t("每股所得", "For each share") }),
      paymentDate: col.date(corporateActions.paymentDate),
      rightCode: col.code(rightCode),
      price: col.decimal(corporateActions.price, { label: t("认购价格", "Exercise price") }),
      exerciseUntil: col.date(corporateActions.exerciseUntil),
      amount: isOperator(actor) ? col.shares(corporateActions.total, { label: t("总额", "Total") }) : undefined,
      status: col.choice(corporateActions.status, corporateActionStatuses, { filter: true, pinned: true }),
      product: col.choice(securities.product, products, { hidden: true }),
    },
  }),
});

export const corporateEntitlementList = defineList({
  title: t("权益明细", "Entitlements"),
  printed: [t("金额单位：人民币元，均为税前。", "Amounts are in yuan, before tax.")],
  source: ({ actor }) => ({
    from: sql`${withSecurity}
      join ${entitlements} on ${entitlements.actionId} = ${corporateActions.id}
      join ${accounts} on ${accounts.id} = ${entitlements.accountId}`,
    where: and(isRegisterEntitlement, accountsVisibleTo(actor)),
    identity: [entitlements.id],
    order: [sql`${entitlements.actionId} desc`, entitlements.id],
    dateColumn: "recordDate",
    columns: {
      ...actionColumns,
      account: col.code(entitlements.account),
      contractNo: col.code(entitlements.reference),
      shares: col.shares(entitlements.shares, { label: t("登记数量", "Held") }),
      amount: col.money(sql`case when ${corporateActions.assetId} = ${CASH} then ${entitlements.amount} end`, {
        total: true,
      }),
      quantity: col.shares(sql`case when ${corporateActions.assetId} <> ${CASH} then ${entitlements.amount} end`, {
        label: t("所得数量", "Shares or rights"),
      }),
      time: col.moment(entitlements.paidAt, { label: t("到账时间", "Received at") }),
      status: col.choice(entitlements.route, entitlementRoutes, { filter: true, pinned: true }),
    },
  }),
});
