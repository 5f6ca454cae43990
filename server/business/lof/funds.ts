import { eq, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { fundDistributors, fundStatusChanges, funds, fundTerms } from "@/db/schema/lof";
import type { Venue } from "@/lib/choices";
import { groupBy, indexBy } from "@/lib/collections";
import type { FundTerms } from "@/lib/lof-types";
import { present, Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { type IsoDate, inForce } from "@/server/engine/dates";
import type { Dealing } from "./rules";

/** A fund with its dated settings. A distributor's transaction sees only its own row of `distributors`. */
export type Fund = typeof funds.$inferSelect & {
  termsHistory: (typeof fundTerms.$inferSelect)[];
  statuses: (typeof fundStatusChanges.$inferSelect)[];
  distributors: Map<number, (typeof fundDistributors.$inferSelect)[]>;
};

export async function loadFunds(tx: Tx, where?: SQL): Promise<Fund[]> {
  const rows = await tx.select().from(funds).where(where).orderBy(funds.code);
  const ids = rows.map((fund) => fund.id);
  const byFund = <T extends { fundId: number }>(items: T[]): Map<number, T[]> => groupBy(items, (item) => item.fundId);
  const terms = byFund(await tx.select().from(fundTerms).where(anyOf(fundTerms.fundId, ids)));
  const statuses = byFund(await tx.select().from(fundStatusChanges).where(anyOf(fundStatusChanges.fundId, ids)));
  const distributors = byFund(await tx.select().from(fundDistributors).where(anyOf(fundDistributors.fundId, ids)));
  return rows.map((fund) => ({
    ...fund,
    termsHistory: terms.get(fund.id) ?? [],
    statuses: statuses.get(fund.id) ?? [],
    distributors: groupBy(distributors.get(fund.id) ?? [], (row) => row.orgId),
  }));
}

export const unknownFund = (code: string): Refusal =>
  new Refusal("UNKNOWN_FUND", t(`找不到基金 ${code}。`, `The fund ${code} was not found.`), { field: "fund" });

export async function loadFundFinder(tx: Tx, where: SQL | undefined): Promise<(code: string) => Fund> {
  const byCode = indexBy(await loadFunds(tx, where), (fund) => fund.code);
  return (code) => {
    const fund = byCode.get(code);
    if (!fund) throw unknownFund(code);
    return fund;
  };
}

/** Another manager's fund is simply not found. */
export const managedFund = async (tx: Tx, managerOrgId: number, code: string): Promise<Fund> =>
  (await loadFundFinder(tx, eq(funds.managerOrgId, managerOrgId)))(code);

export const termsOn = (fund: Fund, date: IsoDate): FundTerms =>
  present(inForce(fund.termsHistory, date), "a fund's terms").terms;

export const dealingOf = (
  fund: Fund,
  { orgId, venue, applicationDate }: { orgId: number; venue: Venue; applicationDate: IsoDate },
): Dealing => ({
  market: fund.market,
  venue,
  applicationDate,
  terms: termsOn(fund, applicationDate),
  distribution: inForce(fund.distributors.get(orgId) ?? [], applicationDate),
});

export const fundLabel = ({ code, shortName }: Pick<Fund, "code" | "shortName">): Text =>
  t(`${shortName}（${code}）`, `${code} ${shortName}`);

/** Whether a firm is on the fund's list on a day, at either venue. */
export const isSelling = (fund: Fund, orgId: number, date: IsoDate): boolean =>
  (inForce(fund.distributors.get(orgId) ?? [], date)?.channel ?? "none") !== "none";
