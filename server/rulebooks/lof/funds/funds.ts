import { and, eq, getTableColumns, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { DepositoryTx, Tx } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { fundDistributors, fundStatusChanges, fundSuspensions, funds, fundTerms } from "@/db/schema/lof";
import { conversions } from "@/db/schema/lof-events";
import { securities } from "@/db/schema/register";
import { lofGuide2019 } from "@/lib/articles";
import type { Venue } from "@/lib/choices";
import { groupBy, indexBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import type { FundTerms } from "@/lib/rulebooks/lof/types";
import { joinTexts, type Text, t, verbatim } from "@/lib/text";
import { dateOf, type IsoDate, inForce } from "@/server/engine/dates";
import { ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { sumUnits, toUnits, type Units } from "@/server/engine/money";
import { fundLabel } from "@/server/register/shown/fund-label";
import { allows, type Dealing, statusOn } from "@/server/rulebooks/lof/dealing/rules";
import { announcedDividends } from "@/server/rulebooks/lof/dividends/records";

export type Suspension = typeof fundSuspensions.$inferSelect;

/** A fund with its dated settings. A distributor's transaction sees only its own row of `distributors`. */
export type Fund = typeof funds.$inferSelect & {
  listed: boolean;
  /** The record dates of its dividends that are announced and not yet recorded. */
  recordDates: IsoDate[];
  /** Its conversions that are not yet processed. */
  conversions: (typeof conversions.$inferSelect)[];
  termsHistory: (typeof fundTerms.$inferSelect)[];
  statuses: (typeof fundStatusChanges.$inferSelect)[];
  /** The operator's, oldest first. They stand over the manager's `statuses`. */
  suspensions: Suspension[];
  distributors: Map<number, (typeof fundDistributors.$inferSelect)[]>;
};

export async function loadFunds(tx: Tx, where?: SQL): Promise<Fund[]> {
  const rows = await tx
    .select({ ...getTableColumns(funds), listed: securities.listed })
    .from(funds)
    .innerJoin(securities, eq(securities.id, funds.id))
    .where(where)
    .orderBy(funds.code);
  if (rows.length === 0) return [];
  const ids = rows.map((fund) => fund.id);
  const byFund = <T extends { fundId: number }>(items: T[]): Map<number, T[]> => groupBy(items, (item) => item.fundId);
  const terms = byFund(await tx.select().from(fundTerms).where(anyOf(fundTerms.fundId, ids)));
  const statuses = byFund(await tx.select().from(fundStatusChanges).where(anyOf(fundStatusChanges.fundId, ids)));
  const suspensions = byFund(
    await tx.select().from(fundSuspensions).where(anyOf(fundSuspensions.fundId, ids)).orderBy(fundSuspensions.id),
  );
  const distributors = byFund(await tx.select().from(fundDistributors).where(anyOf(fundDistributors.fundId, ids)));
  const announced = byFund(await announcedDividends(tx, ids));
  const coming = byFund(
    await tx
      .select()
      .from(conversions)
      .where(and(anyOf(conversions.fundId, ids), anyOf(conversions.status, ["scheduled", "ready"]))),
  );
  return rows.map((fund) => ({
    ...fund,
    recordDates: (announced.get(fund.id) ?? []).map(({ recordDate }) => recordDate),
    conversions: coming.get(fund.id) ?? [],
    termsHistory: terms.get(fund.id) ?? [],
    statuses: statuses.get(fund.id) ?? [],
    suspensions: suspensions.get(fund.id) ?? [],
    distributors: groupBy(distributors.get(fund.id) ?? [], (row) => row.orgId),
  }));
}

const unknownFund = (code: string): Refusal =>
  new Refusal("UNKNOWN_FUND", t(`找不到基金 ${code}。`, `The fund ${code} was not found.`), { field: "fund" });

export async function loadFundFinder(tx: Tx, where: SQL | undefined): Promise<(code: string) => Fund> {
  const byCode = indexBy(await loadFunds(tx, where), (fund) => fund.code);
  return (code) => {
    const fund = byCode.get(code);
    if (!fund) throw unknownFund(code);
    return fund;
  };
}

export async function fundWithCode(tx: Tx, code: string): Promise<Fund> {
  const [fund] = await loadFunds(tx, eq(funds.code, code));
  if (!fund) throw unknownFund(code);
  return fund;
}

/** Another manager's fund is simply not found. */
export async function managedFund(tx: Tx, managerOrgId: number, code: string): Promise<Fund> {
  const findFund = await loadFundFinder(tx, eq(funds.managerOrgId, managerOrgId));
  return findFund(code);
}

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

export type FundName = Pick<Fund, "code" | "shortName">;

/** A fund with the day, order or account that a command acts on: "501888 示例 · 2026-09-29". */
export const fundAnd = (fund: FundName, ...details: string[]): Text =>
  joinTexts([fundLabel(fund), ...details.map(verbatim)], " · ");

export async function fundNameOf(tx: Tx, id: number): Promise<FundName> {
  const [name] = await tx.select({ code: funds.code, shortName: funds.shortName }).from(funds).where(eq(funds.id, id));
  return present(name, "a fund");
}

/** Whether a firm is on the fund's list on a day, at either venue. */
export const isSelling = (fund: Fund, orgId: number, date: IsoDate): boolean =>
  (inForce(fund.distributors.get(orgId) ?? [], date)?.channel ?? "none") !== "none";

/** The fund's own shares, and a structured fund's A and B. */
export const assetsOf = ({ id, aShareId, bShareId }: Pick<Fund, "id" | "aShareId" | "bShareId">): number[] =>
  [id, aShareId, bShareId].filter((asset) => asset !== null);

/** Sub-shares included. Every share is delivered from the issue account, whose balance is therefore their negative. */
export async function sharesInIssue(tx: DepositoryTx, fund: Fund): Promise<Units> {
  const issues = await tx
    .select()
    .from(balances)
    .where(and(eq(balances.accountId, ISSUE_ACCOUNT), anyOf(balances.assetId, assetsOf(fund))));
  return -sumUnits(issues.map(({ balance }) => toUnits(balance)));
}

/** A fund is converting from a conversion's base day until that conversion is processed. */
export const isConverting = (fund: Fund, date: IsoDate): boolean =>
  fund.conversions.some(({ baseDay }) => baseDay <= date);

export const standingSuspension = (fund: Fund): Suspension | undefined =>
  fund.suspensions.find(({ resumedAt }) => resumedAt === null);

/** Whether the operator's suspension stands at the end of a day, as far as that is known now. */
export const isSuspendedOn = (fund: Fund, date: IsoDate): boolean =>
  fund.suspensions.some(
    ({ suspendedAt, resumedAt }) => dateOf(suspendedAt) <= date && (resumedAt === null || dateOf(resumedAt) > date),
  );

export const redeemsOn = (fund: Fund, date: IsoDate): boolean =>
  allows(statusOn(fund, date), "redemption") && !isConverting(fund, date) && !isSuspendedOn(fund, date);

export function requireNotConverting(fund: Fund, date: IsoDate): void {
  if (!isConverting(fund, date)) return;
  const name = fundLabel(fund);
  throw new Refusal(
    "CONVERSION_UNDER_WAY",
    t(`${name.zh}处于份额折算期间，暂停办理。`, `${name.en} is suspended for a conversion of its shares.`),
    { field: "fund", article: lofGuide2019(7) },
  );
}
