import { and, eq, gt, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { balances, defaults, entries, holds, isOfHolding, lots } from "@/db/schema/ledger";
import { accounts, encumbrances, securities } from "@/db/schema/register";
import {
  accountKinds,
  accountStatuses,
  encumbranceKinds,
  investorAccountKinds,
  markets,
  shenzhenAccountClasses,
} from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { entryKinds } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { CASH, type PositionKey } from "@/server/engine/instruction";
import { type Actor, isOperator } from "@/server/platform/context/context";
import {
  type ColumnSpecs,
  col,
  defineList,
  firmCode,
  firmName,
  likely,
  type Runs,
} from "@/server/platform/lists/definition";
import { accountsVisibleTo } from "./accounts/accounts";
import { isSettlementAccount } from "./accounts/settlement-accounts";
import { isCashAccount } from "./cash/cash";

const isInvestorAccount = anyOf(accounts.kind, keysOf(investorAccountKinds));

export const investorAccountsOf = (actor: Actor): SQL | undefined => and(isInvestorAccount, accountsVisibleTo(actor));

/** A left join costs nothing while a page looks for its keys. */
export const withAccountAndSecurity = (table: PgTable & Record<keyof PositionKey, SQLWrapper>): SQL =>
  sql`${table} join ${accounts} on ${accounts.id} = ${table.accountId} left join ${securities} on ${securities.id} = ${table.assetId}`;

export const byAccount = (which: SQL | undefined, ...order: SQLWrapper[]): Runs => ({
  each: {
    of: sql`select ${accounts.id} from ${accounts} where ${which} order by ${sql.join([...order, accounts.id], sql`, `)}`,
    id: accounts.id,
  },
});

/** The operator's accounts are all of them, which an index has in order. */
export const byInvestorAccount = (actor: Actor): Runs | undefined =>
  isOperator(actor) ? undefined : byAccount(investorAccountsOf(actor), accounts.number);

export const holdingColumns = {
  account: col.code(accounts.number),
  holderName: col.text(accounts.name),
  organisationName: col.text(firmName(accounts.orgId), { label: t("托管机构名称", "Kept by") }),
  keeper: col.code(firmCode(accounts.orgId), { exportOnly: true }),
  subAccount: col.code(accounts.subAccount),
  market: col.choice(securities.market, markets, { filter: true }),
  security: col.code(securities.code),
  securityName: col.text(securities.name),
} satisfies ColumnSpecs;

export const investorAccountList = defineList({
  title: t("投资者账户", "Investor accounts"),
  source: ({ actor }) => ({
    from: sql`${accounts}`,
    where: investorAccountsOf(actor),
    identity: [accounts.id],
    order: [accounts.number, accounts.id],
    key: [accounts.id],
    columns: {
      account: col.code(accounts.number),
      holderName: col.text(accounts.name),
      idNumber: col.code(accounts.idNumber),
      kind: col.choice(accounts.kind, investorAccountKinds, { filter: true }),
      market: col.choice(accounts.market, markets, { filter: true }),
      keeper: col.code(firmCode(accounts.orgId)),
      organisationName: col.text(firmName(accounts.orgId)),
      subAccount: col.code(accounts.subAccount),
      investor: col.code(firmCode(accounts.investorOrgId)),
      accountClass: col.choice(
        sql`case when ${accounts.fundsOnly} then 'fund' when ${accounts.market} = 'SZ' then 'a_share' end`,
        shenzhenAccountClasses,
        { exportOnly: true },
      ),
      openedOn: col.date(accounts.openedOn),
      designationBarred: col.flag(accounts.designationBarred, { exportOnly: true }),
      suitable: col.flag(accounts.suitsStructuredFunds, { exportOnly: true }),
      status: col.choice(accounts.status, accountStatuses, { filter: true, pinned: true }),
    },
  }),
});

export const settlementAccountList = defineList({
  title: t("结算账户", "Settlement accounts"),
  source: ({ actor }) => ({
    from: sql`${accounts} left join ${balances} on ${balances.accountId} = ${accounts.id} and ${balances.assetId} = ${CASH}`,
    where: and(isSettlementAccount, accountsVisibleTo(actor)),
    identity: [accounts.id],
    order: [accounts.orgId, accounts.number],
    columns: {
      account: col.code(accounts.number),
      name: col.text(accounts.name),
      kind: col.choice(accounts.kind, accountKinds, { filter: true }),
      organisation: isOperator(actor) ? col.text(firmName(accounts.orgId)) : undefined,
      balance: col.money(sql`case when ${isCashAccount} then coalesce(${balances.balance}, 0) end`, { total: true }),
      status: col.choice(accounts.status, accountStatuses, { filter: true }),
      contact: col.text(accounts.contact),
    },
  }),
});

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
    runs: isOperator(actor)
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

const heldOf = (where: SQL | undefined): SQL =>
  sql`(select coalesce(sum(${holds.quantity}), 0) from ${holds} where ${where})`;

export const holdingList = defineList({
  title: t("证券持仓", "Holdings"),
  source: ({ actor }) => ({
    from: withAccountAndSecurity(balances),
    where: and(gt(balances.balance, "0"), investorAccountsOf(actor)),
    identity: [balances.accountId, balances.assetId],
    order: [accounts.number, accounts.id, securities.code, securities.id],
    key: [balances.accountId, balances.assetId],
    runs: byInvestorAccount(actor),
    columns: {
      ...holdingColumns,
      quantity: col.shares(balances.balance),
      locked: col.shares(heldOf(and(eq(holds.accountId, balances.accountId), eq(holds.assetId, balances.assetId)))),
    },
  }),
});

export const lotList = defineList({
  title: t("份额明细", "Lots"),
  source: ({ actor }) => ({
    from: withAccountAndSecurity(lots),
    where: investorAccountsOf(actor),
    identity: [lots.id],
    order: [accounts.number, accounts.id, securities.code, lots.registeredOn, lots.id],
    key: [lots.id],
    runs: byInvestorAccount(actor),
    dateColumn: "registeredOn",
    columns: {
      ...holdingColumns,
      registeredOn: col.date(lots.registeredOn),
      quantity: col.shares(lots.quantity),
      locked: col.shares(heldOf(eq(holds.lotId, lots.id))),
    },
  }),
});

export const movementList = defineList({
  title: t("证券变动", "Securities movements"),
  source: ({ actor }) => ({
    from: withAccountAndSecurity(entries),
    where: and(isOfHolding(entries), investorAccountsOf(actor)),
    identity: [entries.id],
    order: [sql`${entries.id} desc`],
    key: [entries.id],
    dateColumn: "time",
    columns: {
      time: col.moment(entries.at),
      ...holdingColumns,
      keeper: undefined,
      organisationName: undefined,
      business: col.choice(entries.kind, entryKinds, { filter: true }),
      entryReference: col.code(entries.reference),
      change: col.shares(entries.amount),
      balance: col.shares(entries.balanceAfter),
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
      overdraft: col.money(defaults.overdraft),
      curedAt: col.moment(defaults.curedAt),
    },
  }),
});

export const encumbranceList = defineList({
  title: t("质押、冻结与限售", "Pledges, freezes and restrictions"),
  source: ({ actor }) => {
    const changes = (figure: SQL): SQL =>
      sql`(select ${figure} from encumbrance_changes c where c.encumbrance_id = ${encumbrances.id})`;
    return {
      from: withAccountAndSecurity(encumbrances),
      where: investorAccountsOf(actor),
      identity: [encumbrances.id],
      order: [sql`${encumbrances.id} desc`],
      columns: {
        holdNo: col.code(encumbrances.number),
        kind: col.choice(encumbrances.kind, encumbranceKinds, { filter: true }),
        ...holdingColumns,
        keeper: undefined,
        organisationName: undefined,
        subAccount: undefined,
        beneficiary: col.text(encumbrances.beneficiary),
        documentNo: col.text(encumbrances.documentNo),
        time: col.moment(changes(sql`min(c.at)`), { exportOnly: true }),
        locked: col.shares(changes(sql`sum(c.quantity)`), { pinned: true }),
      },
    };
  },
});
