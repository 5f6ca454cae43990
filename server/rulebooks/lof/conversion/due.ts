import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { selectValues } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { jsonText, literal } from "@/db/expressions";
import { fundHolders, funds } from "@/db/schema/lof";
import { conversionAdjustments, conversions, unconvertedHoldings } from "@/db/schema/lof-events";
import { conversionMethods } from "@/lib/rulebooks/lof/choices";
import type { ConversionRule } from "@/lib/rulebooks/lof/types";
import type { PositionKey } from "@/server/engine/instruction";
import { toUnits, type Units } from "@/server/engine/money";
import { isUnprocessed } from "./owner";

// What a conversion's ratio has yet to do to the off-exchange holdings. The manager decides each adjustment (2024 guide
// §9.6), so this is what it is offered, and what its own figures are compared with.

const rule = sql<ConversionRule>`filed.rule`;

/** The ratio by which the fund's own shares are scaled. Sub-shares are held only on-exchange. */
const scale = sql`(
  select ${jsonText(rule, "ratio")}::numeric from jsonb_array_elements(${conversions.rules}) as filed (rule)
  where ${jsonText(rule, "security")} = ${funds.code} and ${jsonText(rule, "method")} = ${literal(conversionMethods, "scale")}
)`;

/** Null for a holding that has had no adjustment. */
const adjustedSoFar = (conversionId: SQLWrapper, accountId: SQLWrapper): SQL => sql`(
  select sum(${conversionAdjustments.change}) from ${conversionAdjustments}
  where ${conversionAdjustments.conversionId} = ${conversionId} and ${conversionAdjustments.accountId} = ${accountId}
)`;

/** Until it is processed, earlier orders may still change a holding, so its old count is worked back from its balance. */
const beforeProcessing = sql`
  select ${conversions.id}, ${fundHolders.accountId}, ${fundHolders.quantity} - coalesce(adjusted.total, 0), adjusted.total
  from ${conversions}
    join ${fundHolders} on ${eq(fundHolders.assetId, conversions.fundId)},
    lateral ${adjustedSoFar(conversions.id, fundHolders.accountId)} as adjusted (total)
  where ${and(eq(conversions.status, "ready"), eq(fundHolders.kind, "open_fund"))}`;

const afterProcessing = sql`
  select ${unconvertedHoldings.conversionId}, ${unconvertedHoldings.accountId}, ${unconvertedHoldings.sharesBefore},
    ${adjustedSoFar(unconvertedHoldings.conversionId, unconvertedHoldings.accountId)}
  from ${unconvertedHoldings}`;

/**
 * A subquery with a row for each holding that is still to be adjusted, and the columns of `due`. A holding becomes its
 * old count × the ratio, rounded half-up. The manager may round otherwise, so one that it has adjusted to within a share
 * of that is done.
 */
export const dueAdjustments = sql`(
  select holding.conversion_id, ${conversions.fundId} as fund_id, holding.account_id, holding.shares_before,
    holding.adjusted, remaining.change
  from (${beforeProcessing} union all ${afterProcessing}) as holding (conversion_id, account_id, shares_before, adjusted)
    join ${conversions} on ${conversions.id} = holding.conversion_id
    join ${funds} on ${eq(funds.id, conversions.fundId)},
    lateral (
      select round(holding.shares_before * ${scale}, 2) - holding.shares_before - coalesce(holding.adjusted, 0)
    ) as remaining (change)
  where remaining.change <> 0 and (holding.adjusted is null or abs(remaining.change) >= 1)
) as due`;

export const due = {
  conversionId: sql<number>`due.conversion_id`,
  fundId: sql<number>`due.fund_id`,
  accountId: sql<number>`due.account_id`,
  sharesBefore: sql<string>`due.shares_before`,
  adjusted: sql<string | null>`due.adjusted`,
  change: sql<string>`due.change`,
};

export type DueAdjustment = PositionKey & { change: Units; isPartlyAdjusted: boolean };

export async function loadDueAdjustments(tx: Tx, which: SQL | undefined): Promise<DueAdjustment[]> {
  const rows = await selectValues<[accountId: number, assetId: number, change: string, adjusted: string | null]>(
    tx,
    sql`select ${due.accountId}, ${due.fundId}, ${due.change}, ${due.adjusted} from ${dueAdjustments}
      where ${which ?? sql`true`} order by 2, 1`,
  );
  return rows.map(([accountId, assetId, change, adjusted]) => ({
    accountId,
    assetId,
    change: toUnits(change),
    isPartlyAdjusted: adjusted !== null,
  }));
}

/**
 * A query for `(account, quantity)`: what to add to off-exchange holdings so that they are in the same unit as the
 * on-exchange ones. The two registers convert at different moments, and a record date may fall between them.
 */
export function sharesOutOfStep(fundId: number): SQL {
  return sql`(
    select ${conversionAdjustments.accountId}, -${conversionAdjustments.change}
    from ${conversions} join ${conversionAdjustments} on ${eq(conversionAdjustments.conversionId, conversions.id)}
    where ${and(eq(conversions.fundId, fundId), isUnprocessed)}
    union all
    select ${due.accountId}, ${due.change} from ${dueAdjustments}
    where ${due.conversionId} in (
      select ${unconvertedHoldings.conversionId} from ${unconvertedHoldings} where ${eq(unconvertedHoldings.fundId, fundId)}
    )
  )`;
}
