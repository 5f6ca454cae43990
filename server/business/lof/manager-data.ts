import { and, eq, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { securities } from "@/db/schema/custody";
import { fundHolders, fundMovements, funds, lofOrders, navs } from "@/db/schema/lof";
import { encumbranceKinds, entryKinds, investorAccountKinds, type Role, type Venue } from "@/lib/choices";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import { dbfLayout } from "@/server/files/dbf/layout";
import { col, firmName, type List } from "@/server/lists/definition";
import { DAY_END, momentOf } from "@/server/timetable/timetable";
import { loadFundFinder } from "./funds";
import { fundsOf } from "./lists";

// 2024 guide §11: what the manager gets each day, of both registers.

const [h, m] = [fundHolders, fundMovements];

export const holderRegister: List = {
  title: t("基金持有人名册", "Holder register"),
  dbf: {
    fields: dbfLayout("JJDM:C6 JJJC:C60 ZHLB:C17 ZH:C12 CYRMC:C254 TGJG:C120 TGDY:C17 FE:N19.2"),
    fileName: ({ today }) => `CYR${today.replaceAll("-", "")}.DBF`,
  },
  source: ({ actor }, role) => ({
    from: sql`${h} join ${funds} on ${funds.id} = ${h.fundId} join ${securities} on ${securities.id} = ${h.assetId}`,
    where: fundsOf(actor, role),
    order: [securities.code, h.account, h.accountId],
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
    from: sql`(select distinct ${h.accountId}, ${h.kind}, ${h.account}, ${h.subAccount}, ${h.holderName}, ${h.idNumber}, ${h.linkedAccount}, ${h.keeperOrgId}
      from ${h} join ${funds} on ${funds.id} = ${h.fundId} where ${fundsOf(actor, role) ?? sql`true`}) as a`,
    where: undefined,
    order: [sql`a.account`, sql`a.account_id`],
    columns: {
      account: col.code(sql`a.account`),
      kind: col.choice(sql`a.kind`, investorAccountKinds, { filter: true }),
      holderName: col.text(sql`a.holder_name`),
      idNumber: col.code(sql`a.id_number`),
      keeper: col.text(firmName(sql`a.keeper_org_id`)),
      subAccount: col.code(sql`a.sub_account`),
      fundAccount: col.code(sql`a.linked_account`, { label: t("对应基金账户", "Linked account") }),
    },
  }),
};

const movementKinds = {
  ...entryKinds,
  "custody.restriction": encumbranceKinds.restriction,
  "custody.pledge": encumbranceKinds.pledge,
  "custody.judicial_freeze": encumbranceKinds.judicial_freeze,
};

const movementSource = sql`${m} join ${funds} on ${funds.id} = ${m.fundId} join ${securities} on ${securities.id} = ${m.assetId}`;

export const fundTransactions: List = {
  title: t("场内外交易数据", "Transactions of both registers"),
  source: ({ actor }, role) => ({
    from: movementSource,
    where: fundsOf(actor, role),
    order: [sql`${m.at} desc`, sql`${m.id} desc`],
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
    const before = and(fundsOf(ctx.actor, role), sql`${m.at} < ${momentOf(ctx, DAY_END, date)}`);
    return {
      from: sql`(select ${securities.code}, ${m.accountId}, ${m.accountKind}, ${m.account}, ${m.subAccount}, ${m.keeperOrgId},
          sum(${m.change}) as shares, sum(${m.frozenChange}) as frozen
        from ${movementSource} where ${before} group by 1, 2, 3, 4, 5, 6 having sum(${m.change}) <> 0) as b`,
      where: undefined,
      order: [sql`b.code`, sql`b.account`, sql`b.account_id`],
      dateColumn: "date",
      columns: {
        date: col.date(sql`${date}::date`),
        fund: col.code(sql`b.code`),
        kind: col.choice(sql`b.account_kind`, investorAccountKinds, { filter: true }),
        account: col.code(sql`b.account`),
        keeper: col.text(firmName(sql`b.keeper_org_id`)),
        subAccount: col.code(sql`b.sub_account`),
        shares: col.shares(sql`b.shares`, { total: true }),
        locked: col.shares(sql`b.frozen`, { label: t("冻结数量", "Frozen") }),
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
  const sharesOf = (...kinds: string[]): SQL<string> =>
    sql`coalesce(sum(${o.shares}) filter (where ${anyOf(o.kind, kinds)}), 0)`;
  const flows = await tx
    .select({
      date: o.applicationDate,
      venue: o.venue,
      issued: sharesOf("purchase", "subscription"),
      redeemed: sharesOf("redemption", "forced_redemption"),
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
    .where(eq(h.assetId, fund.id))
    .groupBy(sql`1`)
    .orderBy(sql`1 desc`);
  return { navs: history, business: { flows: flows.reverse(), holders } };
}
