import { and, eq, gt, type SQL, sql } from "drizzle-orm";
import { balances, entries, holds, isOfHolding, lots } from "@/db/schema/ledger";
import { accounts, encumbranceChanges, encumbrances, securities } from "@/db/schema/register";
import { encumbranceKinds, markets } from "@/lib/choices";
import { entryKinds } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { type Actor, isOperator } from "@/server/platform/context/context";
import {
  type ColumnSpecs,
  col,
  defineList,
  firmCode,
  firmName,
  type IndexRanges,
} from "@/server/platform/lists/definition";
import { investorAccountsOf } from "@/server/register/accounts/accounts";
import { byAccount, withAccountAndSecurity } from "@/server/register/lists";

/** A firm's list is read account by account. The operator sees every account, so one index already has its order. */
export const byInvestorAccount = (actor: Actor): IndexRanges | undefined =>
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
    ranges: byInvestorAccount(actor),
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
    ranges: byInvestorAccount(actor),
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

/** An aggregate over the changes of the outer query's encumbrance. */
const overChanges = (aggregate: SQL): SQL =>
  sql`(select ${aggregate} from ${encumbranceChanges} where ${encumbranceChanges.encumbranceId} = ${encumbrances.id})`;

export const encumbranceList = defineList({
  title: t("质押、冻结与限售", "Pledges, freezes and restrictions"),
  source: ({ actor }) => ({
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
      time: col.moment(overChanges(sql`min(${encumbranceChanges.at})`), { exportOnly: true }),
      locked: col.shares(overChanges(sql`sum(${encumbranceChanges.quantity})`), { pinned: true }),
    },
  }),
});
