import { eq, sql } from "drizzle-orm";
import { accounts } from "@/db/schema/custody";
import { funds } from "@/db/schema/lof";
import { dividendChoices, dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { lofGuide2024 } from "@/lib/articles";
import { dividendMethods, dividendStatuses } from "@/lib/lof-choices";
import { t } from "@/lib/text";
import { col, firmName, type List } from "@/server/lists/definition";
import { accountsVisibleTo } from "../../custody/accounts";
import { fundColumns, fundsOf } from "../lists";

const d = dividends;
const e = dividendEntitlements;

const method = { filter: true, label: t("分红方式", "Method") };

export const dividendList: List = {
  title: t("分红方案", "Dividends"),
  source: ({ actor }, role) => {
    const seesTotals = role === "manager" || role === "operator";
    return {
      from: sql`${d} join ${funds} on ${funds.id} = ${d.fundId}`,
      where: fundsOf(actor, role),
      identity: [d.id],
      order: [sql`${d.recordDate} desc`, d.id],
      dateColumn: "recordDate",
      columns: {
        ...fundColumns,
        recordDate: col.date(d.recordDate),
        perShare: col.decimal(d.perShare),
        paymentDate: col.date(d.paymentDate),
        reinvestmentNav: col.decimal(d.reinvestmentNav),
        amount: seesTotals ? col.money(d.total) : undefined,
        cashAmount: seesTotals ? col.money(d.cashTotal, { label: dividendMethods.cash }) : undefined,
        status: col.choice(d.status, dividendStatuses, { filter: true }),
      },
    };
  },
};

export const entitlementList: List = {
  title: t("红利明细", "Dividend entitlements"),
  printed: [
    t("金额单位：人民币元。暂存的红利不计息。", "Amounts are in yuan. What is being kept earns no interest."),
    lofGuide2024("8.1"),
  ],
  source: ({ actor }, role) => ({
    from: sql`${e} join ${d} on ${d.id} = ${e.dividendId} join ${funds} on ${funds.id} = ${d.fundId}`,
    where: role === "manager" || role === "operator" ? fundsOf(actor, role) : eq(e.orgId, actor.orgId),
    identity: [e.id],
    order: [sql`${e.dividendId} desc`, e.id],
    dateColumn: "recordDate",
    columns: {
      fund: col.code(funds.code),
      recordDate: col.date(d.recordDate),
      account: col.code(e.account),
      keeper: col.text(firmName(e.orgId)),
      shares: col.shares(e.shares),
      amount: col.money(e.amount, { total: true }),
      method: col.choice(e.method, dividendMethods, method),
      reinvestedShares: col.shares(e.reinvestedShares),
      cashAmount: col.money(e.cashAmount, { total: true, label: dividendMethods.cash }),
      status: col.choice(
        sql`case when ${e.paidAt} is not null then 'paid' when ${d.status} = 'paid' then 'unclaimed' else 'pending' end`,
        { pending: t("待发放", "To be paid"), unclaimed: t("暂存", "Being kept"), paid: dividendStatuses.paid },
        { filter: true },
      ),
    },
  }),
};

export const dividendChoiceList: List = {
  title: t("分红方式", "Dividend methods"),
  source: ({ actor }) => ({
    from: sql`${dividendChoices} join ${accounts} on ${accounts.id} = ${dividendChoices.accountId} join ${funds} on ${funds.id} = ${dividendChoices.fundId}`,
    where: accountsVisibleTo(actor),
    identity: [dividendChoices.accountId, dividendChoices.fundId],
    order: [funds.code, accounts.number, accounts.id],
    columns: {
      ...fundColumns,
      account: col.code(accounts.number),
      subAccount: col.code(accounts.subAccount),
      holderName: col.text(accounts.name),
      method: col.choice(dividendChoices.method, dividendMethods, method),
      time: col.moment(dividendChoices.chosenAt),
    },
  }),
};
