import { and, eq, isNull, type SQL, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import type { DepositoryTx, Tx } from "@/db/client";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { funds } from "@/db/schema/lof";
import { dividends } from "@/db/schema/lof-events";
import { lofGuide2024 } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { present, Refusal } from "@/lib/refusal";
import { dividendStatuses } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { selectActions } from "@/server/register/entitlements/announcements";
import { cashOfEntitlement, isOfHolder } from "@/server/register/entitlements/entitlement";
import { tellInvestors } from "@/server/register/entitlements/notices";
import { type Fund, loadFunds, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { type Dividend, selectDividends } from "./records";

export type FundDividend = { fund: Fund; dividend: Dividend };

export const dividendArticle = lofGuide2024("8.2");

/** The cash must be in this many trading days before it is paid. */
export const fundingLead = ({ market }: Pick<Fund, "market">): number => (market === "SH" ? 2 : 1);

export const unfundedKey = ({ id }: Dividend): string => `lof.unfunded:${id}`;

export const dividendKeyFields = form({ fund: securityCode({ pick: "ownFund" }), recordDate: valid.date() });

export async function ownDividend(
  { tx, actor }: ActorContext,
  key: z.output<typeof dividendKeyFields>,
  ...wanted: Dividend["status"][]
): Promise<FundDividend> {
  const fund = await managedFund(tx, actor.orgId, key.fund);
  const [dividend] = await selectDividends(
    tx,
    and(eq(dividends.fundId, fund.id), eq(corporateActions.recordDate, key.recordDate)),
  );
  if (!dividend)
    throw new Refusal("NOT_FOUND", t("该权益登记日没有分红方案。", "That record date has no dividend."), {
      field: "recordDate",
    });
  if (wanted.includes(dividend.status)) return { fund, dividend };
  const status = dividendStatuses[dividend.status];
  throw new Refusal(
    "WRONG_STATUS",
    t(`该分红为“${status.zh}”，不能执行此操作。`, `This cannot be done to a dividend that is "${status.en}".`),
  );
}

export async function loadFundDividends(tx: Tx, which: SQL | undefined): Promise<FundDividend[]> {
  const found = await selectDividends(tx, which);
  if (found.length === 0) return [];
  const fundIds = found.map(({ fundId }) => fundId);
  const fundsById = indexBy(await loadFunds(tx, anyOf(funds.id, fundIds)), ({ id }) => id);
  return found.map((dividend) => ({ dividend, fund: present(fundsById.get(dividend.fundId), "a dividend's fund") }));
}

/** Adds up, stores and returns what the holders take in cash, which is what the fund must provide. */
export async function refreshCashTotal(tx: DepositoryTx, { id, actionId }: Dividend): Promise<string> {
  const cashTotal = sql`(select coalesce(sum(${cashOfEntitlement}), 0) from ${entitlements}
    where ${and(eq(entitlements.actionId, actionId), isOfHolder)})`;
  const [stored] = await tx.update(dividends).set({ cashTotal }).where(eq(dividends.id, id)).returning();
  return present(stored?.cashTotal, "a cash total");
}

export const dividendsPage = ({ code }: Fund): PageLink => linkTo("dividends", { filters: { fund: code } });

/** The register has told those whose shares are in a dedicated account. */
export async function tellInvestorsOf(
  ctx: DepositoryContext,
  fund: Fund,
  dividend: Dividend,
  which: SQL,
): Promise<void> {
  const [action] = await selectActions(ctx.tx, eq(corporateActions.id, dividend.actionId));
  const page = linkTo("dividends", { tab: "entitlements", filters: { fund: fund.code } });
  await tellInvestors(ctx, present(action, "a dividend's action"), and(isNull(entitlements.heldIn), which), page);
}
