import { and, isNull, sql } from "drizzle-orm";
import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { defaults, entries, holds, lots, outcomes } from "@/db/schema/ledger";
import { chunksOf } from "@/lib/collections";
import { invariant, present } from "@/lib/refusal";
import type { DayContext } from "@/server/context/context";
import type { Position } from "@/server/engine/book";
import { Book } from "@/server/engine/book";
import { CASH, type Instruction, type PositionKey } from "@/server/engine/instruction";
import type { Lot } from "@/server/engine/lots";
import { fromUnits } from "@/server/engine/money";
import { idOf, storeInstructions } from "./instructions";
import { loadPositions } from "./positions";

/** Bounds a run's memory. All its chunks are still one transaction. */
export const CHUNK_SIZE = 5_000;

/** The only way to change a balance: lock and load, decide in memory, write it all back. */
export async function withBook<T>(ctx: DayContext, keys: Iterable<PositionKey>, work: (book: Book) => T): Promise<T> {
  const { tx, now } = ctx;
  const positions = [...(await loadPositions(tx, keys, { lock: !ctx.isAlone })).values()];
  const overdrawn = positions.filter((position) => position.assetId === CASH && position.balance < 0n);
  const held = new Set(positions.flatMap((position) => position.lots.filter((lot) => lot.holds.length > 0)));
  const book = new Book(ctx.today, positions, ctx.rehearsal?.performs);
  const result = work(book);
  ctx.rehearsal?.watch(book, now);

  await storeInstructions(
    tx,
    [...book.outcomes.keys()].filter((instruction) => instruction.id === undefined),
  );
  await copyRows(
    tx,
    outcomes,
    [...book.outcomes].map(([instruction, settled]) => ({ instructionId: idOf(instruction), settled, at: now })),
  );
  await copyRows(
    tx,
    entries,
    book.entries.map(({ instruction, accountId, assetId, amount, balanceAfter }) => ({
      instructionId: idOf(instruction),
      accountId,
      assetId,
      amount: fromUnits(amount),
      balanceAfter: fromUnits(balanceAfter),
      kind: instruction.kind,
      reference: instruction.reference,
      at: now,
    })),
  );
  await writeBalances(tx, [...book.changedPositions]);
  await writeLots(tx, book, held);

  const cured = overdrawn.filter((position) => position.balance >= 0n).map((position) => position.accountId);
  if (cured.length > 0) {
    await tx
      .update(defaults)
      .set({ curedAt: now })
      .where(and(anyOf(defaults.accountId, cured), isNull(defaults.curedAt)));
  }
  return result;
}

async function writeBalances(tx: Tx, changed: Position[]): Promise<void> {
  if (changed.length === 0) return;
  const column = (value: (position: Position) => number | string): string => `{${changed.map(value)}}`;
  await tx.execute(sql`insert into balances (account_id, asset_id, balance)
    select * from unnest(${column(({ accountId }) => accountId)}::integer[], ${column(({ assetId }) => assetId)}::integer[], ${column(({ balance }) => fromUnits(balance))}::numeric[]) order by 1, 2
    on conflict (account_id, asset_id) do update set balance = excluded.balance`);
}

/** A changed lot is replaced whole, with its holds, under the same id. */
async function writeLots(tx: Tx, book: Book, held: Set<Lot>): Promise<void> {
  const changed = [...book.changedLots];
  const idsOf = (which: (lot: Lot) => boolean): number[] =>
    changed.flatMap(([lot]) => (lot.id !== undefined && which(lot) ? lot.id : [])).sort((a, b) => a - b);
  const [heldIds, storedIds] = [idsOf((lot) => held.has(lot)), idsOf(() => true)];
  if (heldIds.length > 0) await tx.delete(holds).where(anyOf(holds.lotId, heldIds));
  if (storedIds.length > 0) await tx.delete(lots).where(anyOf(lots.id, storedIds));

  const kept = changed.filter(([lot]) => lot.quantity > 0n);
  const nextId = await reserveIds(tx, lots, kept.filter(([lot]) => lot.id === undefined).length);
  for (const [lot] of kept) lot.id ??= nextId();
  await copyRows(
    tx,
    lots,
    kept.map(([{ id, registeredOn, arrivedOn, origin, quantity }, { accountId, assetId }]) => ({
      id,
      accountId,
      assetId,
      registeredOn,
      arrivedOn,
      origin,
      quantity: fromUnits(quantity),
    })),
  );
  await copyRows(
    tx,
    holds,
    kept.flatMap(([lot, { accountId, assetId }]) =>
      lot.holds.map((hold) => ({
        kind: hold.kind,
        reference: hold.reference,
        lotId: present(lot.id, "a lot's id"),
        accountId,
        assetId,
        quantity: fromUnits(hold.quantity),
      })),
    ),
  );
}

/** For instructions that cannot fail, because their payer is a contra account or their cash is in escrow. */
export async function postAll(ctx: DayContext, instructions: Instruction[]): Promise<void> {
  for (const chunk of chunksOf(instructions, CHUNK_SIZE)) {
    await withBook(
      ctx,
      chunk.flatMap(({ legs }) => legs),
      (book) => {
        for (const instruction of chunk)
          invariant(book.post(instruction).settled, "an instruction that cannot fail books");
      },
    );
  }
}
