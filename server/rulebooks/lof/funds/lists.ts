import { eq, type SQL, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { fundDistributors, fundStatusChanges, fundSuspensions, funds, navs } from "@/db/schema/lof";
import { securities } from "@/db/schema/register";
import { markets, type Role } from "@/lib/choices";
import { distributionChannels, type FundStatus, fundStatuses, transferGates } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { Actor } from "@/server/platform/context/context";
import { type ColumnSpecs, col, defineList, firmCode, firmName } from "@/server/platform/lists/definition";

/** A manager lists its own funds. Anyone else lists them all, as they are public. */
export const fundsOf = (actor: Actor, role: Role): SQL | undefined =>
  role === "manager" ? eq(funds.managerOrgId, actor.orgId) : undefined;

export const fundColumns = { fund: col.code(funds.code), fundName: col.text(funds.shortName) } satisfies ColumnSpecs;

/** The SQL counterpart of `statusOn` in `dealing/rules.ts`. Change the two together. */
const statusOn = (date: IsoDate): SQL<FundStatus | null> => sql`case
  when ${date} < ${funds.offeringStart} then ${literal(fundStatuses, "stopped")}
  when ${date} <= ${funds.offeringEnd} then ${literal(fundStatuses, "offering")}
  else (
    select ${fundStatusChanges.status} from ${fundStatusChanges}
    where ${fundStatusChanges.fundId} = ${funds.id} and ${fundStatusChanges.effectiveFrom} <= ${date}
    order by ${fundStatusChanges.effectiveFrom} desc
    limit 1
  )
end`;

const isSuspended = sql`exists (select from ${fundSuspensions}
  where ${fundSuspensions.fundId} = ${funds.id} and ${fundSuspensions.resumedAt} is null)`;

/** The SQL counterpart of `gatesOn` in `status.ts`, for today. */
const statusToday = (today: IsoDate): SQL<FundStatus | null> => sql`case
  when ${isSuspended} and ${statusOn(today)} is distinct from ${literal(fundStatuses, "terminated")}
    then ${literal(fundStatuses, "stopped")}
  else ${statusOn(today)}
end`;

const ofLatestNav = (column: typeof navs.nav | typeof navs.date): SQL =>
  sql`(select ${column} from ${navs} where ${navs.fundId} = ${funds.id} order by ${navs.date} desc limit 1)`;

const isListed = sql`(select ${securities.listed} from ${securities} where ${securities.id} = ${funds.id})`;

const transferGate = sql<keyof typeof transferGates>`case
  when ${fundStatusChanges.transfersOpen} then ${literal(transferGates, "open")}
  else ${literal(transferGates, "suspended")}
end`;

export const fundList = defineList({
  title: t("基金", "Funds"),
  source: ({ actor, today }, role) => ({
    from: sql`${funds}`,
    where: fundsOf(actor, role),
    identity: [funds.id],
    order: [funds.code],
    columns: {
      ...fundColumns,
      name: col.text(funds.name),
      market: col.choice(funds.market, markets, { filter: true }),
      manager: role === "manager" ? undefined : col.text(firmName(funds.managerOrgId)),
      listed: col.flag(isListed),
      status: col.choice(statusToday(today), fundStatuses, { filter: true, label: t("今日状态", "Status today") }),
      suspended: col.flag(isSuspended, { label: t("运营方暂停", "Suspended by the operator") }),
      nav: col.decimal(ofLatestNav(navs.nav)),
      navDate: col.date(ofLatestNav(navs.date)),
    },
  }),
});

export const navList = defineList({
  title: t("基金净值", "NAV history"),
  source: ({ actor }, role) => ({
    from: sql`${navs} join ${funds} on ${funds.id} = ${navs.fundId}`,
    where: fundsOf(actor, role),
    identity: [navs.fundId, navs.date],
    order: [sql`${navs.date} desc`, funds.code],
    dateColumn: "navDate",
    columns: {
      navDate: col.date(navs.date),
      ...fundColumns,
      nav: col.decimal(navs.nav),
      time: col.moment(navs.sentAt, { label: t("发送时间", "Sent at") }),
    },
  }),
});

export const statusList = defineList({
  title: t("基金状态", "Status changes"),
  source: ({ actor }, role) => ({
    from: sql`${fundStatusChanges} join ${funds} on ${funds.id} = ${fundStatusChanges.fundId}`,
    where: fundsOf(actor, role),
    identity: [fundStatusChanges.fundId, fundStatusChanges.effectiveFrom],
    order: [sql`${fundStatusChanges.effectiveFrom} desc`, funds.code],
    dateColumn: "effectiveFrom",
    columns: {
      effectiveFrom: col.date(fundStatusChanges.effectiveFrom),
      ...fundColumns,
      status: col.choice(fundStatusChanges.status, fundStatuses, { filter: true }),
      transfers: col.choice(transferGate, transferGates),
      byApplication: col.flag(fundStatusChanges.byApplication),
    },
  }),
});

export const distributorList = defineList({
  title: t("基金销售机构", "Distributors"),
  source: ({ actor }, role) => ({
    from: sql`${fundDistributors} join ${funds} on ${funds.id} = ${fundDistributors.fundId}`,
    where: role === "manager" || role === "operator" ? fundsOf(actor, role) : eq(fundDistributors.orgId, actor.orgId),
    identity: [fundDistributors.fundId, fundDistributors.orgId, fundDistributors.effectiveFrom],
    order: [funds.code, fundDistributors.orgId, sql`${fundDistributors.effectiveFrom} desc`],
    columns: {
      ...fundColumns,
      distributor: col.code(firmCode(fundDistributors.orgId)),
      organisationName: col.text(firmName(fundDistributors.orgId)),
      effectiveFrom: col.date(fundDistributors.effectiveFrom),
      channel: col.choice(fundDistributors.channel, distributionChannels, {
        filter: true,
        label: t("销售渠道", "Sells"),
      }),
      discountFloor: col.decimal(fundDistributors.discountFloor),
      ownRates: col.flag(
        sql`(coalesce(${fundDistributors.subscriptionFees}, ${fundDistributors.purchaseFees}, ${fundDistributors.redemptionFees}) is not null)`,
      ),
      offExchangePurchaseFees: col.text(fundDistributors.purchaseFees, { hidden: true }),
      offExchangeRedemptionFees: col.text(fundDistributors.redemptionFees, { hidden: true }),
      offExchangeSubscriptionFees: col.text(fundDistributors.subscriptionFees, { hidden: true }),
    },
  }),
});
