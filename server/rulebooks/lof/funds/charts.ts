import { and, desc, eq, gt, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { literal } from "@/db/expressions";
import { fundHolders, lofOrders, navs } from "@/db/schema/lof";
import { investorAccountKinds, type Role, type Venue, venues } from "@/lib/choices";
import type { OrderKind } from "@/lib/rulebooks/lof/choices";
import type { IsoDate } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";
import { fundWithCode } from "./funds";

const DAYS_CHARTED = 250;

export type FundCharts = {
  navs: { date: IsoDate; nav: string }[];
  /** Null for anyone but the manager and the operator. */
  business: {
    flows: { date: IsoDate; venue: Venue; issued: string; redeemed: string }[];
    holders: { venue: Venue; accounts: number; shares: string; percent: string }[];
  } | null;
};

const venueOfHolder = sql<Venue>`case ${fundHolders.kind}
  when ${literal(investorAccountKinds, "open_fund")} then ${literal(venues, "off-exchange")}
  else ${literal(venues, "on-exchange")}
end`;

export async function fundCharts({ tx, actor }: ActorContext, role: Role, code: string): Promise<FundCharts> {
  const fund = await fundWithCode(tx, code);
  const latest = await tx
    .select({ date: navs.date, nav: navs.nav })
    .from(navs)
    .where(eq(navs.fundId, fund.id))
    .orderBy(desc(navs.date))
    .limit(DAYS_CHARTED);
  const history = latest.reverse();
  if (role !== "operator" && !(role === "manager" && fund.managerOrgId === actor.orgId))
    return { navs: history, business: null };

  const totalOf = (...kinds: OrderKind[]): SQL<string> =>
    sql`coalesce(sum(${lofOrders.shares}) filter (where ${anyOf(lofOrders.kind, kinds)}), 0)`;
  const flows = await tx
    .select({
      date: lofOrders.applicationDate,
      venue: lofOrders.venue,
      issued: totalOf("purchase", "subscription"),
      redeemed: totalOf("redemption", "forced_redemption"),
    })
    .from(lofOrders)
    .where(and(eq(lofOrders.fundId, fund.id), eq(lofOrders.status, "registered")))
    .groupBy(lofOrders.applicationDate, lofOrders.venue)
    .orderBy(desc(lofOrders.applicationDate))
    .limit(DAYS_CHARTED * Object.keys(venues).length);
  const holders = await tx
    .select({
      venue: venueOfHolder,
      accounts: sql<number>`count(distinct ${fundHolders.account})::integer`,
      shares: sql<string>`replace(sum(${fundHolders.quantity})::text, '.00', '')`,
      percent: sql<string>`round(100 * sum(${fundHolders.quantity}) / sum(sum(${fundHolders.quantity})) over (), 1)`,
    })
    .from(fundHolders)
    .where(and(eq(fundHolders.assetId, fund.id), gt(fundHolders.quantity, "0")))
    .groupBy(venueOfHolder)
    .orderBy(desc(venueOfHolder));
  return { navs: history, business: { flows: flows.reverse(), holders } };
}
