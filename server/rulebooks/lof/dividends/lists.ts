import { and, eq, type SQL, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { funds } from "@/db/schema/lof";
import { dividendChoices, dividends } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import type { Role } from "@/lib/choices";
import { dividendMethods, dividendStatuses } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { Actor } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";
import { cashOfEntitlement } from "@/server/register/entitlements/entitlement";
import { fundColumns, fundsOf } from "@/server/rulebooks/lof/funds/lists";
import { dividendStatus, dividendsWithActions, entitlementMethod, isOfFundHolder } from "./records";

const methodOptions = { filter: true, label: t("分红方式", "Method") };

export const dividendList = defineList({
  title: t("分红方案", "Dividends"),
  source: ({ actor }, role) => {
    const seesTotals = role === "manager" || role === "operator";
    return {
      from: sql`${dividendsWithActions} join ${funds} on ${funds.id} = ${dividends.fundId}`,
      where: fundsOf(actor, role),
      identity: [dividends.id],
      order: [sql`${corporateActions.recordDate} desc`, dividends.id],
      dateColumn: "recordDate",
      columns: {
        ...fundColumns,
        recordDate: col.date(corporateActions.recordDate),
        perShare: col.decimal(corporateActions.perShare),
        paymentDate: col.date(corporateActions.paymentDate),
        reinvestmentNav: col.decimal(dividends.reinvestmentNav),
        amount: seesTotals ? col.money(corporateActions.total) : undefined,
        cashAmount: seesTotals ? col.money(dividends.cashTotal, { label: dividendMethods.cash }) : undefined,
        status: col.choice(dividendStatus, dividendStatuses, { filter: true }),
      },
    };
  },
});

const entitlementStatuses = {
  pending: t("待发放", "To be paid"),
  unclaimed: t("暂存", "Being kept"),
  paid: dividendStatuses.paid,
};

const entitlementStatus = sql<keyof typeof entitlementStatuses>`case
  when ${entitlements.paidAt} is not null then ${literal(entitlementStatuses, "paid")}
  when ${entitlements.provisionalShares} is not null then ${literal(entitlementStatuses, "pending")}
  when ${eq(corporateActions.status, "done")} then ${literal(entitlementStatuses, "unclaimed")}
  else ${literal(entitlementStatuses, "pending")}
end`;

function entitlementsVisibleTo(actor: Actor, role: Role): SQL | undefined {
  if (role === "manager" || role === "operator") return fundsOf(actor, role);
  if (role !== "investor") return eq(entitlements.orgId, actor.orgId);
  return sql`${entitlements.accountId} in (select ${accounts.id} from ${accounts} where ${eq(accounts.investorOrgId, actor.orgId)})`;
}

export const entitlementList = defineList({
  title: t("红利明细", "Dividend entitlements"),
  printed: [
    t("金额单位：人民币元。暂存的红利不计息。", "Amounts are in yuan. What is being kept earns no interest."),
    lofGuide2024("8.1"),
  ],
  source: ({ actor }, role) => ({
    from: sql`${dividendsWithActions}
      join ${entitlements} on ${entitlements.actionId} = ${dividends.actionId}
      join ${funds} on ${funds.id} = ${dividends.fundId}`,
    where: and(isOfFundHolder, entitlementsVisibleTo(actor, role)),
    identity: [entitlements.id],
    order: [sql`${entitlements.actionId} desc`, entitlements.id],
    dateColumn: "recordDate",
    columns: {
      fund: col.code(funds.code),
      recordDate: col.date(corporateActions.recordDate),
      account: col.code(entitlements.account),
      keeper: col.text(firmName(entitlements.orgId)),
      shares: col.shares(entitlements.shares),
      amount: col.money(entitlements.amount, { total: true }),
      method: col.choice(entitlementMethod, dividendMethods, methodOptions),
      reinvestedShares: col.shares(entitlements.reinvestedShares),
      cashAmount: col.money(cashOfEntitlement, { total: true, label: dividendMethods.cash }),
      status: col.choice(entitlementStatus, entitlementStatuses, { filter: true }),
    },
  }),
});

export const dividendChoiceList = defineList({
  title: t("分红方式", "Dividend methods"),
  source: ({ actor }) => ({
    from: sql`${dividendChoices}
      join ${accounts} on ${accounts.id} = ${dividendChoices.accountId}
      join ${funds} on ${funds.id} = ${dividendChoices.fundId}`,
    where: accountsVisibleTo(actor),
    identity: [dividendChoices.accountId, dividendChoices.fundId],
    order: [funds.code, accounts.number, accounts.id],
    columns: {
      ...fundColumns,
      account: col.code(accounts.number),
      subAccount: col.code(accounts.subAccount),
      holderName: col.text(accounts.name),
      method: col.choice(dividendChoices.method, dividendMethods, methodOptions),
      time: col.moment(dividendChoices.chosenAt),
    },
  }),
});
