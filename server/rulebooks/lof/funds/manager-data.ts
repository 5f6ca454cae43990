import { and, eq, lt, ne, type SQL, sql } from "drizzle-orm";
import { fundHolderAccounts, fundHolders, fundMovements, fundRegisterChanges, funds, lofOrders } from "@/db/schema/lof";
import { securities } from "@/db/schema/register";
import { accountKinds, encumbranceKinds, investorAccountKinds, type Role } from "@/lib/choices";
import { entryKinds } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { addCalendarDays, earlierOf, type IsoDate, type Moment, momentAt } from "@/server/engine/dates";
import { LIQUIDATION_ACCOUNT } from "@/server/engine/instruction";
import { dbfLayout } from "@/server/files/dbf/layout";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import { col, defineList, firmName, type IndexRanges, type ListSource } from "@/server/platform/lists/definition";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { isOpenOrder, ordersVisibleTo } from "@/server/rulebooks/lof/dealing/orders";
import { registerAddsUp } from "@/server/settlement/register-check";
import { fundsOf } from "./lists";

// 2024 guide §11: the data that a manager gets each day, of the on-exchange and the off-exchange register together.

/**
 * The depository's own accounts are on the register while they have a balance. Withheld shares are in the liquidation
 * account. Shares that a seller has failed to deliver, and that their buyer has had all the same, are a negative row of the
 * clearing account.
 */
const registerKinds = {
  ...investorAccountKinds,
  securities_settlement: accountKinds.securities_settlement,
  depository: accountKinds.depository,
};

const isHeld = ne(fundHolders.quantity, "0");

const isChangeOfHolding = and(
  eq(fundRegisterChanges.accountId, fundHolders.accountId),
  eq(fundRegisterChanges.assetId, fundHolders.assetId),
);

/** What a row of `fundHolders` came to just before a moment. */
const heldBefore = (moment: Moment): SQL<string> => sql`(
  select coalesce(sum(${fundRegisterChanges.change}), 0) from ${fundRegisterChanges}
  where ${and(isChangeOfHolding, lt(fundRegisterChanges.at, moment))}
)`;

/** An account that was opened before its keeper had a unit shows none until it joined one. */
const unitBefore = (moment: Moment): SQL<string> =>
  sql`case when ${fundHolders.unitJoinedAt} >= ${moment} then '' else ${fundHolders.subAccount} end`;

/** The day that a list is wanted for. One that has not come yet stands for today. */
const dayWanted = (today: IsoDate, to: IsoDate | undefined): IsoDate => earlierOf(to ?? today, today);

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

/** Today's is the register as it stands, and an earlier day's is as it stood at midnight. */
export const holderRegister = defineList({
  title: t("基金持有人名册", "Holder register"),
  dbf: {
    fields: dbfLayout("JJDM:C6 JJJC:C60 ZHLB:C17 ZH:C12 CYRMC:C254 TGJG:C120 TGDY:C17 FE:N19.2"),
    fileName: ({ today }, { to }) => `CYR${dayWanted(today, to).replaceAll("-", "")}.DBF`,
  },
  source: ({ actor, today }, role, { to }) => {
    const date = dayWanted(today, to);
    const midnight = momentAt(addCalendarDays(date, 1), "00:00");
    const shares: SQL<string> = date === today ? sql`${fundHolders.quantity}` : heldBefore(midnight);
    return {
      ...holdingsWhere(actor, role, ne(shares, "0")),
      dateColumn: "date",
      columns: {
        fund: col.code(securities.code),
        fundName: col.text(securities.name),
        kind: col.choice(fundHolders.kind, registerKinds, { filter: true }),
        account: col.code(fundHolders.account),
        holderName: col.text(fundHolders.holderName),
        keeper: col.text(firmName(fundHolders.keeperOrgId)),
        subAccount: col.code(unitBefore(midnight)),
        shares: col.shares(shares, { total: true }),
        date: col.date(sql`${date}::date`, { hidden: true }),
      },
    };
  },
});

export const fundRegistersAddUp = registerAddsUp({
  key: "fund_registers_add_up",
  statement: t("每只 LOF 的持有人名册合计等于其发行份额", "Each LOF's holder register adds up to its issue"),
  securities: sql`select ${securities.id}, ${securities.code} from ${fundShares}`,
  register: sql`select ${securities.code}, ${fundHolders.quantity} from ${withFund(fundHolders)} where ${isHeld}`,
});

/**
 * §11.2: a subquery named `concerned`, with a row for each security and each account that has to do with it. That is one
 * that holds it, has held it since the last trading day began, or has an order before the manager.
 */
function accountsConcerned({ actor, calendar, today }: ActorContext, role: Role): SQL {
  const lastChange = sql`(select max(${fundRegisterChanges.at}) from ${fundRegisterChanges} where ${isChangeOfHolding})`;
  const isRecent = sql`${lastChange} >= ${calendar.addTradingDays(today, -1)}::date`;
  const isHolder = sql`${fundHolders.accountId} > ${LIQUIDATION_ACCOUNT} and (${isHeld} or ${isRecent})`;
  const isItsHolding = and(eq(fundHolders.accountId, lofOrders.accountId), eq(fundHolders.assetId, lofOrders.fundId));
  // The two parts share no row and an index has each in order, so a first page merges them and sorts nothing.
  return sql`(
    (select ${fundHolders.assetId}, ${fundHolders.accountId} from ${fundHolders} where ${isHolder} order by 1, 2)
    union all
    (select distinct ${lofOrders.fundId}, ${lofOrders.accountId} from ${lofOrders}
      where ${and(isOpenOrder, ne(lofOrders.status, "accepted"), ordersVisibleTo(actor, role))}
        and not exists (select from ${fundHolders} where ${isItsHolding} and ${isHolder})
      order by 1, 2)
  ) as concerned (asset_id, account_id)`;
}

export const holderAccounts = defineList({
  title: t("持有人账户资料", "Holders' account data"),
  source: (ctx, role) => ({
    from: sql`${fundHolderAccounts}`,
    where: sql`${fundHolderAccounts.id} in (
      select concerned.account_id from ${accountsConcerned(ctx, role)}
      where concerned.asset_id = any(array(${sharesOf(ctx.actor, role)}))
    )`,
    identity: [fundHolderAccounts.id],
    order: [fundHolderAccounts.id],
    key: [fundHolderAccounts.id],
    ranges: {
      each: { id: sql`concerned.asset_id`, of: sharesOf(ctx.actor, role) },
      from: accountsConcerned(ctx, role),
      where: undefined,
      order: [sql`concerned.account_id`],
      key: [sql`concerned.account_id`],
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
    const date = dayWanted(ctx.today, to);
    const dayEnd = momentOf(ctx, DAY_END, date);
    const frozen = sql`(
      select coalesce(sum(${fundMovements.frozenChange}), 0) from ${fundMovements}
      where ${fundMovements.accountId} = ${fundHolders.accountId}
        and ${fundMovements.assetId} = ${fundHolders.assetId}
        and ${fundMovements.at} < ${dayEnd}
    )`;
    return {
      ...holdingsWhere(ctx.actor, role, ne(heldBefore(dayEnd), "0")),
      dateColumn: "date",
      columns: {
        date: col.date(sql`${date}::date`),
        fund: col.code(securities.code),
        kind: col.choice(fundHolders.kind, registerKinds, { filter: true }),
        account: col.code(fundHolders.account),
        keeper: col.text(firmName(fundHolders.keeperOrgId)),
        subAccount: col.code(unitBefore(dayEnd)),
        shares: col.shares(heldBefore(dayEnd), { total: true }),
        locked: col.shares(frozen, { label: t("冻结数量", "Frozen") }),
      },
    };
  },
});
