import { and, eq, gte } from "drizzle-orm";
import { fundStatusChanges } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { fundStatuses } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { counted, type Text, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import { applicationForm } from "@/server/platform/applications/form";
import type { DepositoryContext } from "@/server/platform/context/context";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { cancelHoldings } from "@/server/register/holdings/deregistration";
import { setSecuritiesListed } from "@/server/register/reference/securities";
import { fundLabel } from "@/server/register/shown/fund-label";
import { statusOn } from "@/server/rulebooks/lof/dealing/rules";
import { kindsOf, pendingOn } from "@/server/settlement/commitments/pending";
import { assetsOf, type Fund, managedFund, sharesInIssue } from "./funds";

export const terminationArticle = lofGuide2024("9.5");

/** The kinds of business, of any firm, that are still unfinished in the fund. */
export async function pendingBusinessOf(ctx: DepositoryContext, fund: Fund): Promise<Text | undefined> {
  const pending = await pendingOn(ctx, { assetIds: assetsOf(fund) });
  return pending.length > 0 ? kindsOf(pending) : undefined;
}

export function requireNothingPending(pending: Text | undefined): void {
  if (!pending) return;
  throw new Refusal(
    "BUSINESS_PENDING",
    t(`该基金尚有${pending.zh}未了结。`, `This fund still has something pending: ${pending.en}.`),
    { field: "fund", article: terminationArticle },
  );
}

export const terminationForm = applicationForm({
  key: "lof.termination",
  title: t("基金终止与退出登记", "Terminate and deregister a fund"),
  roles: ["manager"],
  article: terminationArticle,
  fields: form({ fund: securityCode({ pick: "ownFund" }), reason: valid.longText(), announcement: valid.file() }),
  async takeEffect(ctx, { applicant, data }) {
    const { tx, today } = ctx;
    const fund = await managedFund(tx, applicant.id, data.fund);
    if (statusOn(fund, today) !== "stopped") {
      throw new Refusal(
        "FUND_NOT_STOPPED",
        t("基金须先处于“停止交易”状态。", 'The fund\'s status must first be "Stopped".'),
        { field: "fund", article: terminationArticle },
      );
    }
    requireNothingPending(await pendingBusinessOf(ctx, fund));
    ctx.effect.change(terms.status, fundStatuses.stopped, fundStatuses.terminated);
    ctx.effect.shares(t("退出登记的份额", "Shares deregistered"), await sharesInIssue(tx, fund));
    const keepers = await cancelHoldings(ctx, assetsOf(fund), { kind: "lof.deregistration", reference: fund.code });
    ctx.effect.aside(t("退出登记的持仓笔数", "Holdings deregistered"), String(keepers.length));
    await setSecuritiesListed(tx, assetsOf(fund), false);
    await tx
      .delete(fundStatusChanges)
      .where(and(eq(fundStatusChanges.fundId, fund.id), gte(fundStatusChanges.effectiveFrom, today)));
    await tx.insert(fundStatusChanges).values({
      fundId: fund.id,
      effectiveFrom: today,
      status: "terminated",
      transfersOpen: false,
      byApplication: true,
    });
    const name = fundLabel(fund);
    const message = t(
      `${name.zh}已终止，场内外份额均已退出登记。`,
      `${name.en} is terminated, and its shares are deregistered in both registers.`,
    );
    await notify(
      ctx,
      distinct(keepers).map((orgId) => ({ orgId, message, page: linkTo("holdings", { tab: "movements" }) })),
    );
    return t(
      `基金 ${fund.code} 已终止，${keepers.length} 笔持仓已退出登记。`,
      `${fund.code} is terminated, with ${counted(keepers.length, "holding")} deregistered.`,
    );
  },
});
