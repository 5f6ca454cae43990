import { type SQL, sql } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { commitments, instructions, settlementQueue } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { present } from "@/lib/refusal";
import { CASH } from "@/server/engine/instruction";
import { toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { openCommitments } from "./commitments/record";

// Totals of what the ledger has yet to settle.

export const countQueuedInstructions = async (tx: DepositoryTx): Promise<number> => tx.$count(settlementQueue);

/**
 * The shares that have yet to enter or leave the accounts that the predicate `which` selects, and the number of orders
 * and trades behind them. It adds the open commitments to the queued instructions that no commitment stands for. Shares that move
 * between two of these accounts count twice.
 */
export async function sharesOutstanding(
  ctx: DepositoryContext,
  which: SQL,
): Promise<{ references: number; quantity: Units }> {
  const accountIds = sql`(select ${accounts.id} from ${accounts} where ${which})`;
  // A stored leg is the JSON array `[account, asset, amount]`.
  const legAccountId = sql`(leg ->> 0)::int`;
  const legAssetId = sql`(leg ->> 1)::int`;
  const legAmount = sql`(leg ->> 2)::numeric`;
  const [found] = await ctx.tx.execute<{ items: string; quantity: string }>(sql`
    select count(distinct reference)::text as items, coalesce(sum(quantity), 0)::text as quantity
    from (
      select reference, quantity from ${openCommitments(ctx)} as commitment where account_id in ${accountIds}
      union all
      select ${instructions.reference}, abs(${legAmount})
      from ${settlementQueue}
        join ${instructions} on ${instructions.id} = ${settlementQueue.instructionId},
        json_array_elements(${instructions.legs}) as leg
      where ${legAssetId} <> ${CASH}
        and ${legAccountId} in ${accountIds}
        and not exists (
          select from ${commitments}
          where (${commitments.reference}, ${commitments.accountId}, ${commitments.assetId})
            = (${instructions.reference}, ${legAccountId}, ${legAssetId})
        )
    ) as due`);
  const { items, quantity } = present(found, "a total");
  return { references: Number(items), quantity: toUnits(quantity) };
}
