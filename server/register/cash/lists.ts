import { and, eq, sql } from "drizzle-orm";
import { balances, defaults, entries } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { entryKinds } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { isOperator } from "@/server/platform/context/context";
import { col, defineList, firmName, likely } from "@/server/platform/lists/definition";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";
import { isSettlementAccount } from "@/server/register/accounts/settlement-accounts";
import { balanceOn } from "@/server/register/holdings/as-of";
import { byAccount } from "@/server/register/lists";
import { unpaidNow } from "@/server/settlement/defaults";
import { isCashAccount } from "./cash";

export const cashStatement = defineList({
  title: t("资金对账单", "Cash statement"),
  printed: [t("金额单位：人民币元。", "Amounts are in yuan.")],
  source: ({ actor }) => ({
    from: sql`${entries} join ${accounts} on ${accounts.id} = ${entries.accountId}`,
    where: and(
      eq(entries.assetId, CASH),
      isOperator(actor) ? likely(isSettlementAccount) : isSettlementAccount,
      accountsVisibleTo(actor),
    ),
    ranges: isOperator(actor)
      ? undefined
      : { ...byAccount(and(isSettlementAccount, accountsVisibleTo(actor))), merged: ["desc"] },
    identity: [entries.id],
    order: [sql`${entries.id} desc`],
    key: [entries.id],
    dateColumn: "time",
    columns: {
      time: col.moment(entries.at),
      account: col.code(accounts.number),
      business: col.choice(entries.kind, entryKinds, { filter: true }),
      entryReference: col.code(entries.reference),
      credit: col.money(sql`case when ${entries.amount} > 0 then ${entries.amount} end`, { total: true }),
      debit: col.money(sql`case when ${entries.amount} < 0 then -${entries.amount} end`, { total: true }),
      balance: col.money(entries.balanceAfter),
    },
  }),
});

export const defaultList = defineList({
  title: t("资金交收违约", "Cash defaults"),
  source: ({ actor }) => ({
    from: sql`${defaults} join ${accounts} on ${accounts.id} = ${defaults.accountId}`,
    where: accountsVisibleTo(actor),
    identity: [defaults.id],
    order: [sql`${defaults.id} desc`],
    dateColumn: "date",
    columns: {
      date: col.date(defaults.date),
      account: col.code(accounts.number),
      organisation: col.text(firmName(accounts.orgId)),
      amount: col.money(defaults.amount, { label: t("违约金额", "In default") }),
      overdraft: col.money(defaults.overdraft, { label: t("交收后透支", "Overdraft after settlement") }),
      outstanding: col.money(unpaidNow, { total: true }),
      curedAt: col.moment(defaults.curedAt),
    },
  }),
});

export const cashAsOf = defineList({
  title: t("历史余额", "Cash as of a day"),
  source: ({ actor, today }, _role, { to = today }) => ({
    from: sql`${balances} join ${accounts} on ${accounts.id} = ${balances.accountId}`,
    where: and(eq(balances.assetId, CASH), isCashAccount, accountsVisibleTo(actor)),
    identity: [accounts.id],
    order: [accounts.orgId, accounts.number],
    dateColumn: "date",
    columns: {
      date: col.date(sql`${to}::date`, { hidden: true }),
      recordDate: col.date(sql`${to}::date`, { label: t("截至", "As of") }),
      account: col.code(accounts.number),
      name: col.text(accounts.name),
      balance: col.money(balanceOn(to), { total: true }),
    },
  }),
});
