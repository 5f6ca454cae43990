import { type Text, t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Owner } from "@/server/platform/context/hooks";
import { isHeldInDedicatedAccount } from "@/server/register/accounts/accounts";
import { corporateActionOwner } from "@/server/register/entitlements/owner";
import { dividendOwner } from "@/server/rulebooks/lof/dividends/owner";
import { assetsOf, type Fund } from "@/server/rulebooks/lof/funds/funds";
import { cashItemOwner, deferredRedemptionOwner } from "@/server/rulebooks/lof/owners";
import { kindsOf, type Pending, type PendingScope, pendingOn } from "@/server/settlement/commitments/pending";
import { conversionOwner } from "./owner";

/**
 * Unfinished business names a number of old shares, which a conversion would leave wrong. So a conversion waits for every
 * kind, of any rulebook, except these.
 */
const NOT_AWAITED: Owner[] = [
  conversionOwner,
  // Yuan are the same before and after.
  cashItemOwner,
  // An entitlement counts shares on its record date, in the unit of that day, and is an amount of cash from then on.
  corporateActionOwner,
  dividendOwner,
  // It cannot be redeemed until the conversion is over, so it is converted along with its holding.
  deferredRedemptionOwner,
];

export const awaitedIn = (ctx: DepositoryContext, scope: PendingScope): Promise<Pending[]> =>
  pendingOn(ctx, scope, NOT_AWAITED);

/** Nothing, if the fund can be converted now. */
export async function reasonToWait(ctx: DepositoryContext, fund: Fund): Promise<Text | undefined> {
  const assetIds = assetsOf(fund);
  const pending = await awaitedIn(ctx, { assetIds });
  // A dedicated account can keep shares for others after the business that put them there has ended.
  if (pending.length === 0 && !(await isHeldInDedicatedAccount(ctx.tx, assetIds))) return undefined;
  const kinds = pending.length > 0 ? kindsOf(pending) : t("专用账户中的份额", "shares in a dedicated account");
  return t(
    `尚有按折算前份额办理的业务未了结（${kinds.zh}），折算顺延至下一交易日。管理人也可撤回折算要素，使折算失效。`,
    `The conversion waits a day, for business that is still in old shares: ${kinds.en}. The manager may withdraw the ratios instead, and let it lapse.`,
  );
}
