import { isNotNull } from "drizzle-orm";
import { accounts } from "@/db/schema/register";
import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Owner } from "@/server/platform/context/hooks";
import { selectAccounts } from "@/server/register/accounts/accounts";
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
  const pending = await awaitedIn(ctx, { assetIds: assetsOf(fund) });
  if (pending.length === 0) return undefined;
  const kinds = kindsOf(pending);
  return t(
    `尚有按折算前份额办理的业务未了结（${kinds.zh}），折算顺延至下一交易日。管理人也可撤回折算要素，使折算失效。`,
    `The conversion waits a day, for business that is still in old shares: ${kinds.en}. The manager may withdraw the ratios instead, and let it lapse.`,
  );
}

/** Most business ends within days, but that of a dedicated account can run for months. No conversion is scheduled under it. */
export async function requireNoneInDedicatedAccounts(ctx: DepositoryContext, fund: Fund): Promise<void> {
  const dedicated = await selectAccounts(ctx.tx, isNotNull(accounts.dedicatedTo));
  const pending = await awaitedIn(ctx, { accountIds: dedicated.map(({ id }) => id), assetIds: assetsOf(fund) });
  if (pending.length === 0) return;
  const kinds = kindsOf(pending);
  throw new Refusal(
    "BUSINESS_PENDING",
    t(
      `该基金在专用账户中尚有未了结的业务（${kinds.zh}），了结后才能折算。`,
      `A dedicated account has business pending in this fund: ${kinds.en}. It can be converted once that has ended.`,
    ),
    { field: "fund" },
  );
}
