import { and, gt, ne, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { fundHolderAccounts, fundHolders, fundMovements, funds } from "@/db/schema/lof";
import { securities } from "@/db/schema/register";
import { encumbranceKinds, investorAccountKinds, type Role } from "@/lib/choices";
import { entryKinds } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { dbfLayout } from "@/server/files/dbf/layout";
import type { Actor } from "@/server/platform/context/context";
import { col, defineList, firmName, type IndexRanges, type ListSource } from "@/server/platform/lists/definition";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { fundsOf } from "./lists";

// 2024 guide §11: the data that a manager gets each day, of the on-exchange and the off-exchange register together.

const isHeld = gt(fundHolders.quantity, "0");

/** Each fund joined to each of its securities: one, or for a structured fund the parent share and the A and B shares. */
const fundShares = sql`${funds}
  cross join unnest(array[${funds.id}, ${funds.aShareId}, ${funds.bShareId}]) as fund_share (id)
  join ${securities} on ${securities.id} = fund_share.id`;

const withFund = (view: typeof fundHolders | typeof fundMovements): SQL =>
  sql`${fundShares} join ${view} on ${view.assetId} = ${securities.id}`;

/** A query for the ids of the securities of the reader's funds, in order of code. */
const sharesOf = (actor: Actor, role: Role): SQL =>
  sql`select ${securities.id} from ${fundShares}
    where ${fundsOf(actor, role) ?? sql`true`}
    order by ${securities.code}, ${securities.id}`;

/** Holdings by security and then by account id. An index has each security's in that order, so a page needs no sort. */
const holdingsWhere = (
  actor: Actor,
  role: Role,
  where: SQL,
): Omit<ListSource, "columns"> & { ranges: IndexRanges } => ({
  from: withFund(fundHolders),
  where: and(fundsOf(actor, role), where),
  identity: [fundHolders.assetId, fundHolders.accountId],
  order: [securities.code, securities.id, fundHolders.accountId],
  key: [fundHolders.assetId, fundHolders.accountId],
  ranges: {
    each: { id: fundHolders.assetId, of: sharesOf(actor, role) },
    from: sql`${fundHolders}`,
    where,
    order: [fundHolders.accountId],
  },
});

export const holderRegister = defineList({
  title: t("基金持有人名册", "Holder register"),
  dbf: {
    fields: dbfLayout("JJDM:C6 JJJC:C60 ZHLB:C17 ZH:C12 CYRMC:C254 TGJG:C120 TGDY:C17 FE:N19.2"),
    fileName: ({ today }) => `CYR${today.replaceAll("-", "")}.DBF`,
  },
  source: ({ actor }, role) => ({
    ...holdingsWhere(actor, role, isHeld),
    columns: {
      fund: col.code(securities.code),
      fundName: col.text(securities.name),
      kind: col.choice(fundHolders.kind, investorAccountKinds, { filter: true }),
      account: col.code(fundHolders.account),
      holderName: col.text(fundHolders.holderName),
      keeper: col.text(firmName(fundHolders.keeperOrgId)),
      subAccount: col.code(fundHolders.subAccount),
      shares: col.shares(fundHolders.quantity, { total: true }),
    },
  }),
});

export const holderAccounts = defineList({
  title: t("持有人账户资料", "Holders' account data"),
  source: ({ actor }, role) => ({
    from: sql`${fundHolderAccounts}`,
    where: sql`${fundHolderAccounts.id} in (
      select ${fundHolders.accountId} from ${fundHolders}
      where ${isHeld} and ${fundHolders.assetId} = any(array(${sharesOf(actor, role)}))
    )`,
    identity: [fundHolderAccounts.id],
    order: [fundHolderAccounts.id],
    key: [fundHolderAccounts.id],
    ranges: {
      ...holdingsWhere(actor, role, isHeld).ranges,
      key: [fundHolders.accountId],
      merged: ["asc"],
      overlap: true,
    },
    columns: {
      account: col.code(fundHolderAccounts.account),
      kind: col.choice(fundHolderAccounts.kind, investorAccountKinds, { filter: true }),
      holderName: col.text(fundHolderAccounts.holderName),
      idNumber: col.code(fundHolderAccounts.idNumber),
      keeper: col.text(firmName(fundHolderAccounts.keeperOrgId)),
      subAccount: col.code(fundHolderAccounts.subAccount),
      fundAccount: col.code(fundHolderAccounts.linkedAccount, { label: t("对应基金账户", "Linked account") }),
    },
  }),
});

const movementKinds = {
  ...entryKinds,
  "custody.restriction": encumbranceKinds.restriction,
  "custody.pledge": encumbranceKinds.pledge,
  "custody.judicial_freeze": encumbranceKinds.judicial_freeze,
};

export const fundTransactions = defineList({
  title: t("场内外交易数据", "Transactions of both registers"),
  source: ({ actor }, role) => ({
    from: withFund(fundMovements),
    where: fundsOf(actor, role),
    identity: [fundMovements.id, fundMovements.assetId],
    order: [sql`${fundMovements.at} desc`, sql`${fundMovements.id} desc`],
    key: [fundMovements.at, fundMovements.id, fundMovements.assetId],
    ranges: {
      each: { id: fundMovements.assetId, of: sharesOf(actor, role) },
      from: sql`${fundMovements}`,
      where: undefined,
      merged: ["desc", "desc"],
    },
    dateColumn: "time",
    columns: {
      time: col.moment(fundMovements.at),
      fund: col.code(securities.code),
      business: col.choice(fundMovements.kind, movementKinds, { filter: true }),
      entryReference: col.code(fundMovements.reference),
      kind: col.choice(fundMovements.accountKind, investorAccountKinds, { filter: true }),
      account: col.code(fundMovements.account),
      holderName: col.text(fundMovements.holderName, { exportOnly: true }),
      keeper: col.text(firmName(fundMovements.keeperOrgId)),
      change: col.shares(fundMovements.change),
      frozenChange: col.shares(fundMovements.frozenChange),
    },
  }),
});

/** §11.4: a day's balances before its own orders, which reach the ledger only at the day's end. */
export const reconciliation = defineList({
  title: t("份额对账", "Balances for reconciliation"),
  source: (ctx, role, { to }) => {
    const date = to && to < ctx.today ? to : ctx.today;
    const before = (change: SQLWrapper): SQL =>
      sql`(
        select coalesce(sum(${change}), 0) from ${fundMovements}
        where ${fundMovements.accountId} = ${fundHolders.accountId}
          and ${fundMovements.assetId} = ${fundHolders.assetId}
          and ${fundMovements.at} < ${momentOf(ctx, DAY_END, date)}
      )`;
    return {
      ...holdingsWhere(ctx.actor, role, ne(before(fundMovements.change), 0)),
      dateColumn: "date",
      columns: {
        date: col.date(sql`${date}::date`),
        fund: col.code(securities.code),
        kind: col.choice(fundHolders.kind, investorAccountKinds, { filter: true }),
        account: col.code(fundHolders.account),
        keeper: col.text(firmName(fundHolders.keeperOrgId)),
        subAccount: col.code(fundHolders.subAccount),
        shares: col.shares(before(fundMovements.change), { total: true }),
        locked: col.shares(before(fundMovements.frozenChange), { label: t("冻结数量", "Frozen") }),
      },
    };
  },
});
