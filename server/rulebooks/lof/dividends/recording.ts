import { and, eq, isNull, lte } from "drizzle-orm";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { dividends } from "@/db/schema/lof-events";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { recordHolders } from "@/server/register/entitlements/recording";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type FundDividend, loadFundDividends, refreshCashTotal, tellInvestorsOf } from "./dividend";
import { followLateOrders, holdBackLateDealers } from "./late-orders";
import { applyChoices } from "./reinvestment";

/** §8.1: the register records the holders. To that the LOF adds their methods, and the orders that are late. */
async function recordDividend(ctx: DepositoryContext, { fund, dividend: announced }: FundDividend): Promise<void> {
  const { tx, today } = ctx;
  await recordHolders(ctx, eq(corporateActions.id, announced.actionId));
  await tx.update(dividends).set({ recordedOn: today }).where(eq(dividends.id, announced.id));
  const dividend = { ...announced, status: "recorded", recordedOn: today } as const;
  await holdBackLateDealers(ctx, dividend);
  await applyChoices(tx, dividend);
  await followLateOrders(ctx, fund, dividend);

  const name = fundLabel(fund);
  const cash = withSeparators(await refreshCashTotal(tx, dividend));
  const message = t(
    `${name.zh}权益登记完成，请划入现金红利 ${cash} 元。`,
    `The holders of ${name.en} are recorded. Fund the cash dividend of ${cash}.`,
  );
  await notify(ctx, [{ orgId: fund.managerOrgId, message, page: linkTo("dividends") }]);
  await tellInvestorsOf(ctx, fund, dividend, isNull(entitlements.provisionalShares));
}

export async function recordDueDividends(ctx: DepositoryContext): Promise<number> {
  const isDue = and(eq(corporateActions.status, "announced"), lte(corporateActions.recordDate, ctx.today));
  const due = await loadFundDividends(ctx.tx, isDue);
  for (const dividend of due) await recordDividend(ctx, dividend);
  return due.length;
}
