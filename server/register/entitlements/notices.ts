import { and, eq, isNotNull, type SQL } from "drizzle-orm";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { accounts } from "@/db/schema/register";
import { distinct } from "@/lib/collections";
import { corporateActionKinds } from "@/lib/corporate-action-choices";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { present } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { sharesText, toUnits, yuanText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { NamedAction } from "./announcements";
import { type Entitlement, isEarned } from "./entitlement";

export const entitlementsPage = ({ code }: NamedAction): PageLink =>
  linkTo("corporate-actions", { tab: "entitlements", filters: { security: code } });

/** The firms that keep the accounts of an action's entitlements, and the qualified investors that own any of them. */
export async function firmsEntitled(
  { tx }: DepositoryContext,
  actionId: number,
  which: SQL | undefined,
): Promise<{ keepers: number[]; investors: number[] }> {
  const firms = await tx
    .selectDistinct({ keeper: entitlements.orgId, investor: accounts.investorOrgId })
    .from(entitlements)
    .innerJoin(corporateActions, eq(corporateActions.id, entitlements.actionId))
    .innerJoin(accounts, eq(accounts.id, entitlements.accountId))
    .where(and(eq(entitlements.actionId, actionId), which));
  return {
    keepers: distinct(firms.map(({ keeper }) => keeper)),
    investors: distinct(firms.flatMap(({ investor }) => investor ?? [])),
  };
}

function entitledMessage(action: NamedAction, { account, amount, route }: Entitlement): Text {
  const name = corporateActionKinds[action.kind];
  const units = toUnits(amount);
  const earned =
    action.assetId === CASH
      ? t(`${yuanText(units)} 元`, `${yuanText(units)} yuan`)
      : t(`${sharesText(units)} 股（份）`, sharesText(units));
  const retained =
    route === "retained" ? t("，暂留存于专用账户", ", which is retained in a dedicated account for now") : t("", "");
  return t(
    `${action.code} 的${name.zh}（登记日 ${action.recordDate}）：账户 ${account} 应得 ${earned.zh}${retained.zh}。`,
    `${name.en} of ${action.code}, recorded for ${action.recordDate}: your account ${account} has an entitlement of ${earned.en}${retained.en}.`,
  );
}

/** A qualified investor's account is kept by another firm, so the investor is told itself what the account earns. */
export async function tellInvestors(
  ctx: DepositoryContext,
  action: NamedAction,
  which: SQL | undefined,
  page: PageLink,
): Promise<void> {
  const rows = await ctx.tx
    .select({ entitlement: entitlements, investor: accounts.investorOrgId })
    .from(entitlements)
    .innerJoin(corporateActions, eq(corporateActions.id, entitlements.actionId))
    .innerJoin(accounts, eq(accounts.id, entitlements.accountId))
    .where(and(eq(entitlements.actionId, action.id), isEarned, isNotNull(accounts.investorOrgId), which))
    .orderBy(entitlements.id);
  await notify(
    ctx,
    rows.map(({ entitlement, investor }) => ({
      orgId: present(investor, "an account's investor"),
      message: entitledMessage(action, entitlement),
      page,
    })),
  );
}
