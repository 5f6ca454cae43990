import { and, eq, getTableColumns, ne } from "drizzle-orm";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import type { CorporateAction } from "@/server/register/entitlements/announcements";
import { placeOf } from "@/server/register/entitlements/recording";
import { rerouteEntitlements } from "@/server/register/entitlements/writes";
import { type EtfOffering, incomeOf } from "@/server/rulebooks/etf-offering/offering";

/** A dividend, bonus shares or rights that a security earned while it was in the subscription account. */
export type Income = typeof entitlements.$inferSelect & Pick<CorporateAction, "assetId" | "status">;

export const loadIncome = ({ tx }: DepositoryContext, offering: EtfOffering): Promise<Income[]> =>
  tx
    .select({ ...getTableColumns(entitlements), assetId: corporateActions.assetId, status: corporateActions.status })
    .from(entitlements)
    .innerJoin(corporateActions, eq(corporateActions.id, entitlements.actionId))
    .where(and(incomeOf(offering), ne(entitlements.route, "lapsed")))
    .orderBy(entitlements.id);

export async function retainedIncome(ctx: DepositoryContext, offering: EtfOffering): Promise<Income[]> {
  const income = await loadIncome(ctx, offering);
  return income.filter(({ route }) => route === "retained");
}

/** Records that the fund has received this income. It moves nothing: the caller books the cash or the shares. */
export const giveToFund = (
  { tx, now }: DepositoryContext,
  fund: Account,
  income: Pick<Income, "id" | "amount">[],
): Promise<void> =>
  rerouteEntitlements(
    tx,
    income.map(({ id, amount }) => ({ id, amount, ...placeOf(fund), route: "released" as const, paidAt: now })),
  );
