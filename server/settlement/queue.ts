import { and, eq, gt, lte, type SQL, sql } from "drizzle-orm";
import { anyOf, type Copy, copyAll, copyOf, copyRows, selectValues, updateRows } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { defaults, outcomes, settlementQueue } from "@/db/schema/ledger";
import { chunksOf } from "@/lib/collections";
import { invariant } from "@/lib/refusal";
import type { EntryKind } from "@/lib/rulebooks";
import type { Book, Outcome } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import type { Instruction } from "@/server/engine/instruction";
import { fromUnits, minUnits, type Units } from "@/server/engine/money";
import { netCash } from "@/server/engine/netting";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Batch } from "./batch";
import { idOf, loadInstructions, numberInstructions, type StoredInstruction } from "./instructions";
import { CHUNK_SIZE, legsOf, runBook, withBook } from "./ledger";

// Instructions wait in one queue until their day. A timetable step then takes those of its batch, and settles them
// gross (one by one) or net.

export type Scheduled = {
  instruction: Instruction;
  batch: Batch;
  settleOn: IsoDate;
  /** A batch settles in the order of this text, and then of the instructions' ids. */
  sequence: string;
};

/** `beside` makes a COPY of the business's own rows, to go with them. It is called once the instructions have their ids. */
export async function schedule(tx: DepositoryTx, items: Scheduled[], beside?: () => Copy): Promise<void> {
  const stored = await numberInstructions(
    tx,
    items.map((item) => item.instruction),
  );
  const queued = copyOf(settlementQueue, items, ({ instruction, batch, settleOn, sequence }) => ({
    instructionId: idOf(instruction),
    batch,
    settleOn,
    sequence,
  }));
  await copyAll(tx, beside?.(), stored, queued);
}

export const reschedule = (tx: DepositoryTx, moves: { instructionId: number; settleOn: IsoDate }[]): Promise<void> =>
  updateRows(tx, settlementQueue, ["instructionId"], moves);

/** Moves a queued instruction to the front of its batch, as the empty sequence sorts before any other. */
export async function settleFirst(tx: DepositoryTx, instructionId: number): Promise<void> {
  await tx.update(settlementQueue).set({ sequence: "" }).where(eq(settlementQueue.instructionId, instructionId));
}

/** A query for `(reference, account_id, asset_id)`: each instruction that waits in a batch, with its first leg's position. */
export const queuedDebits = (batch: Batch): SQL => sql`
  select reference, (legs->0->>0)::integer as account_id, (legs->0->>1)::integer as asset_id
  from settlement_queue join instructions on id = instruction_id
  where batch = ${batch}`;

/** After a change of calendar, for a batch that always settles on the next trading day. */
export async function redateBatch({ tx, today, calendar }: DepositoryContext, batch: Batch): Promise<void> {
  await tx
    .update(settlementQueue)
    .set({ settleOn: calendar.next(today) })
    .where(and(eq(settlementQueue.batch, batch), gt(settlementQueue.settleOn, today)));
}

/** Takes a batch's due instructions out of the queue. Their ids come as one text, which is far quicker than a row each. */
async function takeDue({ tx, today }: DepositoryContext, batch: Batch): Promise<number[]> {
  const due = and(eq(settlementQueue.batch, batch), lte(settlementQueue.settleOn, today));
  const [row] = await selectValues<[ids: string | null]>(
    tx,
    sql`with taken as (delete from ${settlementQueue} where ${due} returning instruction_id, sequence)
    select string_agg(instruction_id::text, ',' order by sequence collate "C", instruction_id) from taken`,
  );
  const ids = row?.[0];
  return ids?.split(",").map(Number) ?? [];
}

export type GrossResult = { instruction: StoredInstruction; outcome: Outcome };

type GrossRun = {
  batch: Batch;
  /** Instructions that fail without being tried. */
  withheld?: ReadonlySet<number>;
  /** In place of `Book.post`, for a batch that may not take all that an account has. */
  post?: (book: Book, instruction: StoredInstruction) => Outcome;
  /** Gets every result, once the ledger is written. */
  record?: (results: GrossResult[]) => Promise<void>;
  /** For a batch too large to keep whole: gets a chunk at a time. Balances, lots and holds are not yet written then. */
  recordChunk?: (results: GrossResult[]) => Promise<void>;
};

async function* instructionChunks(tx: DepositoryTx, ids: number[]): AsyncGenerator<StoredInstruction[]> {
  for (const chunk of chunksOf(ids, CHUNK_SIZE)) yield loadInstructions(tx, chunk);
}

/**
 * Tries each due instruction of a batch once, in order. Each settles whole or fails whole, and a failure does not stop the
 * rest. What an account received from an earlier one can pay for a later one.
 */
export async function settleGross(
  ctx: DepositoryContext,
  { batch, withheld, post, record, recordChunk }: GrossRun,
): Promise<{ processed: number; failed: number }> {
  const ids = await takeDue(ctx, batch);
  const all: GrossResult[] = [];
  let processed = 0;
  let failed = 0;
  await runBook(ctx, {
    chunks: instructionChunks(ctx.tx, ids),
    positionsOf: legsOf,
    decide(book, instruction): GrossResult {
      if (withheld?.has(instruction.id)) return { instruction, outcome: book.decline(instruction) };
      return { instruction, outcome: post ? post(book, instruction) : book.post(instruction) };
    },
    async record(results) {
      if (record) all.push(...results);
      await recordChunk?.(results);
      failed += results.filter(({ outcome }) => !outcome.settled).length;
      processed += results.length;
      await ctx.onStepProgress?.(processed / ids.length);
    },
  });
  if (all.length > 0) await record?.(all);
  return { processed, failed };
}

/** Gross settlement of what waits in no queue: in the order given, each whole or failed. */
export async function settleNow(ctx: DepositoryContext, instructions: Instruction[]): Promise<Outcome[]> {
  const all: Outcome[] = [];
  await runBook(ctx, {
    chunks: chunksOf(instructions, CHUNK_SIZE),
    positionsOf: legsOf,
    decide: (book, instruction) => book.post(instruction),
    async record(results) {
      all.push(...results);
    },
  });
  return all;
}

/** `amount` is the part of the overdraft that this net added. */
export type Overdraft = { accountId: number; overdraft: Units; amount: Units };

/**
 * One net movement for each account. A payer that is short is overdrawn and in default; the others are paid in full.
 * The net is guaranteed, so it takes frozen cash too, and only a negative balance is a default.
 */
export async function settleNet(
  ctx: DepositoryContext,
  /** The net movement is booked under the name of its batch. */
  batch: Batch<EntryKind>,
): Promise<{ instructionIds: number[]; overdrafts: Overdraft[] }> {
  const instructionIds = await takeDue(ctx, batch);
  if (instructionIds.length === 0) return { instructionIds, overdrafts: [] };

  const net: Instruction = { kind: batch, reference: ctx.today, legs: [] };
  for await (const chunk of instructionChunks(ctx.tx, instructionIds)) net.legs = netCash([net, ...chunk]);

  const overdrafts = await withBook(ctx, net.legs, (book) => {
    const outcome = book.post(net, { allowOverdraft: true });
    invariant(outcome.settled, "net cash settles");
    return net.legs
      .filter((leg) => leg.amount < 0n && book.position(leg).balance < 0n)
      .map((leg) => {
        const overdraft = -book.position(leg).balance;
        return { accountId: leg.accountId, overdraft, amount: minUnits(overdraft, -leg.amount) };
      });
  });
  await copyRows(
    ctx.tx,
    outcomes,
    instructionIds.map((instructionId) => ({ instructionId, settled: true, nettedInto: idOf(net), at: ctx.now })),
  );
  await copyRows(
    ctx.tx,
    defaults,
    overdrafts.map(({ accountId, overdraft, amount }) => ({
      accountId,
      date: ctx.today,
      overdraft: fromUnits(overdraft),
      amount: fromUnits(amount),
    })),
  );
  return { instructionIds, overdrafts };
}

/** Takes instructions out of the queue for good, as failed. */
export async function abandon({ tx, now }: DepositoryContext, instructionIds: number[]): Promise<void> {
  await tx.delete(settlementQueue).where(anyOf(settlementQueue.instructionId, instructionIds));
  await copyRows(
    tx,
    outcomes,
    instructionIds.map((instructionId) => ({ instructionId, settled: false, at: now })),
  );
}

/** A `sequence` by trade date, then trade number. Digits are padded with zeros, so that 9 sorts before 10 as text. */
export const tradeOrder = (tradeDate: IsoDate, tradeNo: string): string =>
  `${tradeDate} ${tradeNo.replace(/\d+/g, (digits) => digits.padStart(32, "0"))}`;
