import { and, eq } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { dividendChoices } from "@/db/schema/lof-events";
import { fromUnits, toUnits } from "@/server/engine/money";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import type { Entitlement } from "@/server/register/entitlements/entitlement";
import { markReinvesting, type Reinvestment } from "@/server/register/entitlements/revision";
import { pricePurchase } from "@/server/rulebooks/lof/dealing/pricing";
import { type Fund, termsOn } from "@/server/rulebooks/lof/funds/funds";
import type { Dividend } from "./records";

/** Each holder's method is the one in force when it is recorded. */
export async function applyChoices(tx: DepositoryTx, { actionId, fundId }: Dividend): Promise<void> {
  const reinvesting = await tx
    .select({ accountId: dividendChoices.accountId })
    .from(dividendChoices)
    .where(and(eq(dividendChoices.fundId, fundId), eq(dividendChoices.method, "reinvest")));
  const accountIds = reinvesting.map(({ accountId }) => accountId);
  await markReinvesting(tx, actionId, accountIds);
}

export type ReinvestmentPricer = (entitlement: Pick<Entitlement, "accountId" | "amount" | "reinvests">) => Reinvestment;

/**
 * Reinvestment is a purchase without a fee. On-exchange, what does not make a whole share is paid in cash. Until the
 * dividend has its NAV, the whole amount is set aside and buys nothing.
 */
export async function loadReinvestmentPricer(
  tx: DepositoryTx,
  fund: Fund,
  { recordDate, reinvestmentNav: nav }: Dividend,
  entitlements: Pick<Entitlement, "accountId">[],
): Promise<ReinvestmentPricer> {
  const accountIds = entitlements.map(({ accountId }) => accountId);
  const accountOf = await loadAccountsById(tx, accountIds);
  const { shareRounding } = termsOn(fund, recordDate);
  return ({ accountId, amount, reinvests }) => {
    if (!reinvests) return { reinvestedAmount: "0", reinvestedShares: "0" };
    if (nav === null) return { reinvestedAmount: amount, reinvestedShares: "0" };
    const { shares, refund } = pricePurchase({
      amount: toUnits(amount),
      rate: "0",
      discount: "1",
      nav,
      venue: accountOf(accountId).market ? "on-exchange" : "off-exchange",
      shareRounding,
      edition: "2024",
    });
    const spent = toUnits(shares) > 0n ? toUnits(amount) - toUnits(refund) : 0n;
    return { reinvestedAmount: fromUnits(spent), reinvestedShares: shares };
  };
}
