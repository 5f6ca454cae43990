import { and, eq, gt, isNotNull } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { chunksOf } from "@/lib/collections";
import type { Book } from "@/server/engine/book";
import { type Instruction, ISSUE_ACCOUNT, type PositionKey } from "@/server/engine/instruction";
import { toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { CHUNK_SIZE, postSurely, withBook } from "@/server/settlement/ledger";
import { freeUp, type HoldChange, recordHoldChanges } from "./encumbrances";

type Cause = Omit<Instruction, "legs">;

function issueShares(book: Book, cause: Cause, { accountId, assetId }: PositionKey, quantity: Units): void {
  const lot = { origin: "allotment", registeredOn: book.date } as const;
  const legs = [
    { accountId, assetId, amount: quantity, lot },
    { accountId: ISSUE_ACCOUNT, assetId, amount: -quantity },
  ];
  postSurely(book, { ...cause, legs });
}

/** Returns the holds that it had to lift. The quantity is at most the balance. */
function cancelShares(book: Book, cause: Cause, { accountId, assetId }: PositionKey, quantity: Units): HoldChange[] {
  const lifted = freeUp(book, { accountId, assetId }, quantity);
  const take = { usableOn: book.date, order: "fifo", use: "encumber" } as const;
  const legs = [
    { accountId, assetId, amount: -quantity, take },
    { accountId: ISSUE_ACCOUNT, assetId, amount: quantity },
  ];
  postSurely(book, { ...cause, legs });
  return lifted;
}

/** Issues shares for a positive change. For a negative one it cancels them, and lifts the holds that stand in the way. */
export async function changeHoldings(
  ctx: DepositoryContext,
  cause: Cause,
  changes: (PositionKey & { change: Units })[],
): Promise<void> {
  const nonZero = changes.filter(({ change }) => change !== 0n);
  for (const chunk of chunksOf(nonZero, CHUNK_SIZE)) {
    const keys = [...chunk, ...chunk.map(({ assetId }) => ({ accountId: ISSUE_ACCOUNT, assetId }))];
    const lifted: HoldChange[] = [];
    await withBook(ctx, keys, (book) => {
      for (const { change, ...position } of chunk) {
        if (change > 0n) issueShares(book, cause, position, change);
        else lifted.push(...cancelShares(book, cause, position, -change));
      }
    });
    await recordHoldChanges(ctx, lifted);
  }
}

/** Cancels every holding of these securities, even shares under a hold. Returns each holding's keeper. */
export async function cancelHoldings(ctx: DepositoryContext, assetIds: number[], cause: Cause): Promise<number[]> {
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
