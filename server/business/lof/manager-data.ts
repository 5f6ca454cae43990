import { and, eq, gt, ne, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { securities } from "@/db/schema/custody";
import { fundHolderAccounts, fundHolders, fundMovements, funds, lofOrders, navs } from "@/db/schema/lof";
import { encumbranceKinds, entryKinds, investorAccountKinds, type Role, type Venue } from "@/lib/choices";
import { t } from "@/lib/text";
import type { Actor, ActorContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import { dbfLayout } from "@/server/files/dbf/layout";
import { col, firmName, type List, type ListSource, type Runs } from "@/server/lists/definition";
import { DAY_END, momentOf } from "@/server/timetable/timetable";
import { loadFundFinder } from "./funds";
import { fundsOf } from "./lists";

// 2024 guide §11: what the manager gets each day, of both registers.

const a = fundHolderAccounts;
const h = fundHolders;
const m = fundMovements;

const isHeld = gt(h.quantity, "0");

/** A structured fund has three securities. */
const fundShares = sql`${funds} cross join unnest(array[${funds.id}, ${funds.aShareId}, ${funds.bShareId}]) as own (id)
  join ${securities} on ${securities.id} = own.id`;

const withFund = (view: typeof h | typeof m): SQL =>
  sql`${fundShares} join ${view} on ${view.assetId} = ${securities.id}`;

const sharesOf = (actor: Actor, role: Role): SQL =>
  sql`select ${securities.id} from ${fundShares} where ${fundsOf(actor, role) ?? sql`true`} order by ${securities.code}, ${securities.id}`;

/** Fund by fund, and in the order in which the accounts were opened, as the index has them. */
const holdingsWhere = (actor: Actor, role: Role, where: SQL): Omit<ListSource, "columns"> & { runs: Runs } => ({
  from: withFund(h),
  where: and(fundsOf(actor, role), where),
  identity: [h.assetId, h.accountId],
  order: [securities.code, securities.id, h.accountId],
  key: [h.assetId, h.accountId],
  runs: { each: { id: h.assetId, of: sharesOf(actor, role) }, from: sql`${h}`, where, order: [h.accountId] },
});

export const holderRegister: List = {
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
      kind: col.choice(h.kind, investorAccountKinds, { filter: true }),
      account: col.code(h.account),
      holderName: col.text(h.holderName),
      keeper: col.text(firmName(h.keeperOrgId)),
      subAccount: col.code(h.subAccount),
      shares: col.shares(h.quantity, { total: true }),
    },
  }),
};

export const holderAccounts: List = {
  title: t("持有人账户资料", "Holders' account data"),
  source: ({ actor }, role) => ({
    from: sql`${a}`,
    where: sql`${a.id} in (select ${h.accountId} from ${h} where ${isHeld} and ${h.assetId} = any(array(${sharesOf(actor, role)})))`,
    identity: [a.id],
    order: [a.id],
    key: [a.id],
    runs: { ...holdingsWhere(actor, role, isHeld).runs, key: [h.accountId], merged: ["asc"], overlap: true },
    columns: {
      account: col.code(a.account),
      kind: col.choice(a.kind, investorAccountKinds, { filter: true }),
      holderName: col.text(a.holderName),
      idNumber: col.code(a.idNumber),
      keeper: col.text(firmName(a.keeperOrgId)),
      subAccount: col.code(a.subAccount),
      fundAccount: col.code(a.linkedAccount, { label: t("对应基金账户", "Linked account") }),
    },
  }),
};

const movementKinds = {
  ...entryKinds,
  "custody.restriction": encumbranceKinds.restriction,
  "custody.pledge": encumbranceKinds.pledge,
  "custody.judicial_freeze": encumbranceKinds.judicial_freeze,
};

export const fundTransactions: List = {
  title: t("场内外交易数据", "Transactions of both registers"),
  source: ({ actor }, role) => ({
    from: withFund(m),
    where: fundsOf(actor, role),
    identity: [m.id, m.assetId],
    order: [sql`${m.at} desc`, sql`${m.id} desc`],
    key: [m.at, m.id, m.assetId],
    runs: {
      each: { id: m.assetId, of: sharesOf(actor, role) },
      from: sql`${m}`,
      where: undefined,
      merged: ["desc", "desc"],
    },
    dateColumn: "time",
    columns: {
      time: col.moment(m.at),
      fund: col.code(securities.code),
      business: col.choice(m.kind, movementKinds, { filter: true }),
      entryReference: col.code(m.reference),
      kind: col.choice(m.accountKind, investorAccountKinds, { filter: true }),
      account: col.code(m.account),
      holderName: col.text(m.holderName, { exportOnly: true }),
      keeper: col.text(firmName(m.keeperOrgId)),
      change: col.shares(m.change),
      frozenChange: col.shares(m.frozenChange),
    },
  }),
};

/** §11.4: a day's balances before its own orders, which reach the ledger only at the day's end. */
export const reconciliation: List = {
  title: t("份额对账", "Balances for reconciliation"),
  source: (ctx, role, { to }) => {
    const date = to && to < ctx.today ? to : ctx.today;
    const before = (change: SQLWrapper): SQL =>
      sql`(select coalesce(sum(${change}), 0) from ${m} where ${m.accountId} = ${h.accountId} and ${m.assetId} = ${h.assetId} and ${m.at} < ${momentOf(ctx, DAY_END, date)})`;
    return {
      ...holdingsWhere(ctx.actor, role, ne(before(m.change), 0)),
      dateColumn: "date",
      columns: {
        date: col.date(sql`${date}::date`),
        fund: col.code(securities.code),
        kind: col.choice(h.kind, investorAccountKinds, { filter: true }),
        account: col.code(h.account),
        keeper: col.text(firmName(h.keeperOrgId)),
        subAccount: col.code(h.subAccount),
        shares: col.shares(before(m.change), { total: true }),
        locked: col.shares(before(m.frozenChange), { label: t("冻结数量", "Frozen") }),
      },
    };
  },
};

const DAYS_CHARTED = 250;

export type FundCharts = {
  navs: { date: IsoDate; nav: string }[];
  /** Null for anyone but the manager and the operator. */
  business: {
    flows: { date: IsoDate; venue: Venue; issued: string; redeemed: string }[];
    holders: { venue: Venue; accounts: number; shares: string; percent: string }[];
  } | null;
};

export async function fundCharts({ tx, actor }: ActorContext, role: Role, code: string): Promise<FundCharts> {
  const fund = (await loadFundFinder(tx, eq(funds.code, code)))(code);
  const latest = await tx
    .select({ date: navs.date, nav: navs.nav })
    .from(navs)
    .where(eq(navs.fundId, fund.id))
    .orderBy(sql`${navs.date} desc`)
    .limit(DAYS_CHARTED);
  const history = latest.reverse();
  if (role !== "operator" && !(role === "manager" && fund.managerOrgId === actor.orgId))
    return { navs: history, business: null };

  const o = lofOrders;
  const totalOf = (...kinds: string[]): SQL<string> =>
    sql`coalesce(sum(${o.shares}) filter (where ${anyOf(o.kind, kinds)}), 0)`;
  const flows = await tx
    .select({
      date: o.applicationDate,
      venue: o.venue,
      issued: totalOf("purchase", "subscription"),
      redeemed: totalOf("redemption", "forced_redemption"),
    })
    .from(o)
    .where(and(eq(o.fundId, fund.id), eq(o.status, "registered")))
    .groupBy(o.applicationDate, o.venue)
    .orderBy(sql`1 desc`)
    .limit(DAYS_CHARTED * 2);
  const holders = await tx
    .select({
      venue: sql<Venue>`case ${h.kind} when 'open_fund' then 'off-exchange' else 'on-exchange' end`,
      accounts: sql<number>`count(distinct ${h.account})::integer`,
      shares: sql<string>`replace(sum(${h.quantity})::text, '.00', '')`,
      percent: sql<string>`round(100 * sum(${h.quantity}) / sum(sum(${h.quantity})) over (), 1)`,
    })
    .from(h)
    .where(and(eq(h.assetId, fund.id), isHeld))
    .groupBy(sql`1`)
    .orderBy(sql`1 desc`);
  return { navs: history, business: { flows: flows.reverse(), holders } };
}
