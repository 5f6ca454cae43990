import { type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts } from "@/db/schema/register";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type Book, type Outcome, type PositionId, positionId } from "@/server/engine/book";
import { CASH, type Instruction, type PositionKey } from "@/server/engine/instruction";
import type { HoldKey } from "@/server/engine/lots";
import { atLeastZero, sharesText, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { Commitments } from "@/server/settlement/commitments/available";
import { openOf } from "@/server/settlement/commitments/pending";
import { allOwners, openCommitments } from "@/server/settlement/commitments/record";
import type { Holding } from "./holding";

// Accepted orders commit shares without holding them, so the ledger would let other business take them. These ask first.

/** How many shares the holding lacks to meet all that is committed from it. */
export async function shortOfCommitments(ctx: DepositoryContext, holding: Holding): Promise<Units> {
  const commitments = await Commitments.load(ctx, [holding.account.number]);
  return commitments.shortfalls().find((short) => positionId(short) === positionId(holding))?.shortBy ?? 0n;
}

/** Runs `take`, which holds or moves shares of the holding, and refuses if an accepted order needed those very shares. */
export async function takeUncommitted<T>(ctx: DepositoryContext, holding: Holding, take: () => Promise<T>): Promise<T> {
  const before = await shortOfCommitments(ctx, holding);
  const result = await take();
  const starved = atLeastZero((await shortOfCommitments(ctx, holding)) - before);
  if (starved === 0n) return result;
  const shares = sharesText(starved);
  throw new Refusal(
    "INSUFFICIENT_SHARES",
    t(
      `其中 ${shares} 份已被受理的申报或成交占用。请减少数量，或待其了结后办理。`,
      `${shares} of these shares are committed to accepted orders or trades. Give fewer, or wait until those have settled.`,
    ),
    { field: "quantity" },
  );
}

/** What each holding must keep. One that is not in it can deliver all its free shares. */
export type KeptShares = Map<PositionId, Units>;

/** The references of whatever, in these accounts, gives way to the trade that is being settled. */
async function yieldingReferences(ctx: DepositoryContext, accountIds: number[]): Promise<string[]> {
  const yielding = allOwners(ctx).filter((owner) => owner.yieldsToEarlierTrades);
  if (yielding.length === 0) return [];
  const queries = yielding.map(
    (owner) => sql`select reference from ${openOf(owner, ctx.today)} where ${anyOf(sql`account_id`, accountIds)}`,
  );
  const rows = await ctx.tx.execute<{ reference: string }>(sql.join(queries, sql` union all `));
  return distinct(rows.map(({ reference }) => reference));
}

/**
 * What accepted orders need of the holdings that a batch of trades is about to deliver from.
 * `sales` is a query for `(account number, security)`.
 */
export async function loadKeptShares(ctx: DepositoryContext, sales: SQL): Promise<KeptShares> {
  const contested = await ctx.tx.execute<PositionKey & { number: string }>(sql`
    select distinct ${accounts.number}, commitment.account_id as "accountId", commitment.asset_id as "assetId"
    from ${openCommitments(ctx)} as commitment join ${accounts} on ${accounts.id} = commitment.account_id
    where commitment.origin is null and commitment.asset_id <> ${CASH}
      and (${accounts.number}, commitment.asset_id) in (${sales})`);
  const accountIds = contested.map(({ accountId }) => accountId);
  const numbers = distinct(contested.map(({ number }) => number));
  const commitments = await Commitments.load(ctx, numbers, await yieldingReferences(ctx, accountIds));
  return new Map(contested.map((holding) => [positionId(holding), commitments.needed(holding)]));
}

/** It stands only while one instruction is tried, so it is never stored. */
const WHILE_POSTING: HoldKey = { kind: "settlement_lock", reference: "committed" };

/** Posts a trade, which delivers one security from one account, out of what that holding need not keep. */
export function postKeeping(book: Book, instruction: Instruction, kept: KeptShares): Outcome {
  const sale = instruction.legs.find(({ assetId, amount }) => assetId !== CASH && amount < 0n);
  const needed = sale && kept.get(positionId(sale));
  if (!sale || !needed) return book.post(instruction);
  // A trade takes the oldest lots, so the newest are the ones kept.
  book.holdUpTo(sale, { ...WHILE_POSTING, quantity: needed }, { usableOn: book.date, order: "lifo" });
  const outcome = book.post(instruction);
  book.release(sale, WHILE_POSTING);
  return outcome;
}
