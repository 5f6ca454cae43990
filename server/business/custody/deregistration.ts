import { and, eq, gt, isNotNull } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts } from "@/db/schema/custody";
import { balances } from "@/db/schema/ledger";
import { chunksOf } from "@/lib/collections";
import { invariant } from "@/lib/refusal";
import type { DayContext } from "@/server/context/context";
import type { Instruction } from "@/server/engine/instruction";
import { deliver, ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { CHUNK_SIZE, withBook } from "@/server/settlement/ledger";
import { freeUp, recordHoldChanges } from "./encumbrances";

/** Cancels every holding of these securities, held or not. Returns the keeper of each. */
export async function cancelHoldings(
  ctx: DayContext,
  assetIds: number[],
  cause: Omit<Instruction, "legs">,
): Promise<number[]> {
  const holdings = await ctx.tx
    .select({
      accountId: balances.accountId,
      assetId: balances.assetId,
      balance: balances.balance,
      orgId: accounts.orgId,
    })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .where(and(anyOf(balances.assetId, assetIds), gt(balances.balance, "0"), isNotNull(accounts.orgId)));
  const take = { usableOn: ctx.today, order: "fifo", use: "encumber" } as const;
  for (const chunk of chunksOf(holdings, CHUNK_SIZE)) {
    const keys = [...chunk, ...assetIds.map((assetId) => ({ accountId: ISSUE_ACCOUNT, assetId }))];
    const lifted = await withBook(ctx, keys, (book) =>
      chunk.flatMap((holding) => {
        const quantity = toUnits(holding.balance);
        const freed = freeUp(book, holding, quantity);
        const legs = deliver({ from: holding.accountId, to: ISSUE_ACCOUNT, assetId: holding.assetId, quantity, take });
        invariant(book.post({ ...cause, legs }).settled, "a whole holding is cancelled");
        return freed;
      }),
    );
    await recordHoldChanges(ctx, lifted);
  }
  return holdings.flatMap(({ orgId }) => orgId ?? []);
}
