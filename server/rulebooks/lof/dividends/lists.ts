import { eq, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { funds } from "@/db/schema/lof";
import { dividendChoices, dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { dividendMethods, dividendStatuses } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";
import { fundColumns, fundsOf } from "@/server/rulebooks/lof/funds/lists";

const methodOptions = { filter: true, label: t("分红方式", "Method") };

export const dividendList = defineList({
  title: t("分红方案", "Dividends"),
  source: ({ actor }, role) => {
    const seesTotals = role === "manager" || role === "operator";
    return {
      from: sql`${dividends} join ${funds} on ${funds.id} = ${dividends.fundId}`,
      where: fundsOf(actor, role),
      identity: [dividends.id],
      order: [sql`${dividends.recordDate} desc`, dividends.id],
      dateColumn: "recordDate",
      columns: {
        ...fundColumns,
        recordDate: col.date(dividends.recordDate),
        perShare: col.decimal(dividends.perShare),
        paymentDate: col.date(dividends.paymentDate),
        reinvestmentNav: col.decimal(dividends.reinvestmentNav),
        amount: seesTotals ? col.money(dividends.total) : undefined,
        cashAmount: seesTotals ? col.money(dividends.cashTotal, { label: dividendMethods.cash }) : undefined,
        status: col.choice(dividends.status, dividendStatuses, { filter: true }),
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
  when ${dividendEntitlements.paidAt} is not null then ${literal(entitlementStatuses, "paid")}
  when ${eq(dividends.status, "paid")} then ${literal(entitlementStatuses, "unclaimed")}
  else ${literal(entitlementStatuses, "pending")}
end`;

export const entitlementList = defineList({
  title: t("红利明细", "Dividend entitlements"),
  printed: [
    t("金额单位：人民币元。暂存的红利不计息。", "Amounts are in yuan. What is being kept earns no interest."),
    lofGuide2024("8.1"),
  ],
  source: ({ actor }, role) => ({
    from: sql`${dividendEntitlements}
      join ${dividends} on ${dividends.id} = ${dividendEntitlements.dividendId}
      join ${funds} on ${funds.id} = ${dividends.fundId}`,
    where:
      role === "manager" || role === "operator" ? fundsOf(actor, role) : eq(dividendEntitlements.orgId, actor.orgId),
    identity: [dividendEntitlements.id],
    order: [sql`${dividendEntitlements.dividendId} desc`, dividendEntitlements.id],
    dateColumn: "recordDate",
    columns: {
      fund: col.code(funds.code),
      recordDate: col.date(dividends.recordDate),
      account: col.code(dividendEntitlements.account),
      keeper: col.text(firmName(dividendEntitlements.orgId)),
      shares: col.shares(dividendEntitlements.shares),
      amount: col.money(dividendEntitlements.amount, { total: true }),
      method: col.choice(dividendEntitlements.method, dividendMethods, methodOptions),
      reinvestedShares: col.shares(dividendEntitlements.reinvestedShares),
      cashAmount: col.money(dividendEntitlements.cashAmount, { total: true, label: dividendMethods.cash }),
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
