import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { unconvertedHoldings } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { lofGuide2019 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import type { PositionKey } from "@/server/engine/instruction";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import type { Seizure } from "@/server/platform/context/hooks";
import type { Account } from "@/server/register/accounts/accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { due, dueAdjustments } from "./due";
import { ifOutOfStep } from "./owner";

// Dealing resumes once the on-exchange shares are converted. An off-exchange holding that the manager has not adjusted by
// then is still at its old count, while the NAV is that of a new share. So no shares may leave it until it is adjusted.

/** Call it just before the conversion becomes `processed`, when nothing in flight can change the holdings any more. */
export async function recordUnconverted(tx: DepositoryTx, conversionId: number): Promise<void> {
  await tx.insert(unconvertedHoldings).select(
    sql`select ${due.accountId}, ${due.fundId}, ${due.conversionId}, ${due.sharesBefore} from ${dueAdjustments}
        where ${due.conversionId} = ${conversionId}`,
  );
}

/** For holdings that are adjusted, or that the manager leaves as they are. */
export async function forgetUnconverted(
  tx: DepositoryTx,
  conversionId: number,
  holdings: PositionKey[],
): Promise<void> {
  const accountIds = holdings.map(({ accountId }) => accountId);
  await tx
    .delete(unconvertedHoldings)
    .where(and(eq(unconvertedHoldings.conversionId, conversionId), anyOf(unconvertedHoldings.accountId, accountIds)));
}

export const awaitsAdjustment = (accountId: SQLWrapper, fundId: SQLWrapper): SQL => sql`exists (
  select from ${unconvertedHoldings}
  where ${unconvertedHoldings.accountId} = ${accountId} and ${unconvertedHoldings.fundId} = ${fundId}
)`;

/** Returns a function that refuses to take shares from one of these accounts while its holding awaits its adjustment. */
export async function loadConvertedCheck(
  ctx: DayContext,
  accountNumbers: string[],
): Promise<(fund: Fund, account: Pick<Account, "id" | "number">) => void> {
  if (accountNumbers.length === 0) return () => undefined;
  // Only the fund's manager may read these rows.
  const rows = await unsafeAsDepository(ctx, ({ tx }) =>
    tx
      .select({ accountId: unconvertedHoldings.accountId, assetId: unconvertedHoldings.fundId })
      .from(unconvertedHoldings)
      .innerJoin(accounts, eq(accounts.id, unconvertedHoldings.accountId))
      .where(anyOf(accounts.number, distinct(accountNumbers))),
  );
  const unconverted = new Set(rows.map(positionId));
  return (fund, { id, number }) => {
    if (!unconverted.has(positionId({ accountId: id, assetId: fund.id }))) return;
    const name = fundLabel(fund);
    throw new Refusal(
      "CONVERSION_UNDER_WAY",
      t(
        `账户 ${number} 持有的${name.zh}尚未折算，待管理人发送场外调整后方可赎回或转出。`,
        `The holding of ${number} in ${name.en} is not converted yet. It can be redeemed or transferred once the manager has sent its adjustment.`,
      ),
      { field: "account", article: lofGuide2019(7) },
    );
  };
}

/**
 * A freeze can be placed at any time, but a seizure waits while the holding is in another unit than its fund. Old shares
 * would arrive as new ones, and leave an adjustment due on shares that have gone.
 */
export async function requireSeizable({ tx }: DepositoryContext, { account, assetId }: Seizure): Promise<void> {
  const found = await tx.execute(ifOutOfStep({ accountId: account.id, assetId }));
  if (found.length === 0) return;
  throw new Refusal(
    "CONVERSION_UNDER_WAY",
    t(
      "这些份额正在折算，须待场内份额折算完毕、且管理人已调整该账户后方可扣划。冻结继续有效。",
      "These shares are being converted. They can be seized once the on-exchange shares are converted and the manager has adjusted this holding. The freeze stands meanwhile.",
    ),
    { field: "holdNo", article: lofGuide2019(7) },
  );
}
