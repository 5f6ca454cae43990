import { and, eq, gt, isNotNull } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { chunksOf } from "@/lib/collections";
import { invariant } from "@/lib/refusal";
import { type Instruction, ISSUE_ACCOUNT, type PositionKey } from "@/server/engine/instruction";
import { toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { CHUNK_SIZE, withBook } from "@/server/settlement/ledger";
import { freeUp, recordHoldChanges } from "./encumbrances";

/** Issues or cancels shares, and lifts the holds that stand in the way. */
export async function changeHoldings(
  ctx: DepositoryContext,
  cause: Omit<Instruction, "legs">,
  changes: (PositionKey & { change: Units })[],
): Promise<void> {
  const take = { usableOn: ctx.today, order: "fifo", use: "encumber" } as const;
  const lot = { origin: "allotment", registeredOn: ctx.today } as const;
  for (const chunk of chunksOf(
    changes.filter(({ change }) => change !== 0n),
    CHUNK_SIZE,
  )) {
    const keys = [...chunk, ...chunk.map(({ assetId }) => ({ accountId: ISSUE_ACCOUNT, assetId }))];
    const lifted = await withBook(ctx, keys, (book) =>
      chunk.flatMap(({ accountId, assetId, change }) => {
        const freed = change < 0n ? freeUp(book, { accountId, assetId }, -change) : [];
        const legs = [
          { accountId, assetId, amount: change, ...(change < 0n ? { take } : { lot }) },
          { accountId: ISSUE_ACCOUNT, assetId, amount: -change },
        ];
        invariant(book.post({ ...cause, legs }).settled, "a holding changes");
        return freed;
      }),
    );
    await recordHoldChanges(ctx, lifted);
  }
}

/** Cancels every holding of these securities, held or not. Returns the keeper of each. */
export async function cancelHoldings(
  ctx: DepositoryContext,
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
  await changeHoldings(
    ctx,
    cause,
    holdings.map(({ accountId, assetId, balance }) => ({ accountId, assetId, change: -toUnits(balance) })),
  );
  return holdings.flatMap(({ orgId }) => orgId ?? []);
}
