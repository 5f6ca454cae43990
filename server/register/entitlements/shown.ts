import { and, eq, isNotNull, sql } from "drizzle-orm";
import { entitlements } from "@/db/schema/corporate-actions";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { corporateActionKinds } from "@/lib/corporate-action-choices";
import { withoutPadding, withSeparators } from "@/lib/figures";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { Dec, formatShares, fromUnits, sharesText, timesHalfUp, toUnits, truncateToWhole } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { showSecurity } from "@/server/register/shown/records";
import type { CorporateAction } from "./announcements";
import { isEarned } from "./entitlement";

/** The terms of a stored action, which every firm may see. */
export async function showAction(ctx: DayContext, action: CorporateAction): Promise<void> {
  const { effect } = ctx;
  await showSecurity(ctx, action.securityId);
  effect.fact(terms.kind, corporateActionKinds[action.kind]);
  effect.fact(terms.recordDate, action.recordDate);
  effect.fact(t("每股（张）所得", "For each share or bond"), withoutPadding(action.perShare));
  if (action.paymentDate) effect.fact(terms.paymentDate, action.paymentDate);
  if (action.price) effect.fact(t("认购价格", "Exercise price"), withoutPadding(action.price));
  if (action.exerciseUntil) effect.fact(terms.exerciseUntil, action.exerciseUntil);
}

export async function showEntitlementCount({ tx, effect }: DepositoryContext, { id }: CorporateAction): Promise<void> {
  const count = await tx.$count(entitlements, and(eq(entitlements.actionId, id), isEarned));
  effect.fact(t("权益笔数", "Entitlements"), String(count));
}

/** A new action in the terms of the issuer's announcement: what ten shares get, and about what all of them do. */
export async function showAnnounced({ tx, effect }: DepositoryContext, action: CorporateAction): Promise<void> {
  if (!effect.isWatched) return;
  effect.fact(t("每 10 股（张）所得", "For each 10 shares or bonds"), new Dec(action.perShare).times(10).toFixed());
  if (action.paymentDate) effect.fact(terms.paymentDate, action.paymentDate);
  const [register] = await tx
    .select({ shares: sql<string | null>`sum(${balances.balance})` })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .where(and(eq(balances.assetId, action.securityId), isNotNull(accounts.orgId)));
  const held = toUnits(register?.shares ?? "0");
  const total = timesHalfUp(held, action.perShare);
  const estimate = action.assetId === CASH ? fromUnits(total) : formatShares(truncateToWhole(total));
  effect.aside(t("目前登记在册的数量", "Held on the register now"), sharesText(held));
  effect.aside(t("按此估算的派发总额", "Estimated total on that holding"), withSeparators(estimate));
}
