import type { Tx } from "@/db/client";
import { mapInTurns, overlapped } from "@/db/overlap";
import { chunksOf } from "@/lib/collections";
import { invariant } from "@/lib/refusal";
import type { Book } from "@/server/engine/book";
import type { Instruction, PositionKey } from "@/server/engine/instruction";
import type { Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { StoredBook } from "./stored-book";

// The only ways to change a balance. Each locks and loads the positions, lets a `Book` decide in memory, and writes
// the result back in bulk.

/**
 * How many items are read, decided and written at a time. With so few, their objects are garbage before V8 moves them to
 * its old generation, which is slow to collect. All the chunks are still one transaction.
 */
export const CHUNK_SIZE = 2_000;

/** Bounds a run's memory. A full book is written, and the run goes on with an empty one. */
const MOST_POSITIONS = 550_000;

/** A book holds balances that the tables do not have yet, so a second one in the same transaction would read stale ones. */
const withOpenBook = new WeakSet<Tx>();

async function useBook<T>(ctx: DepositoryContext, work: (stored: StoredBook) => Promise<T>): Promise<T> {
  invariant(!withOpenBook.has(ctx.tx), "a transaction has one book open at a time");
  withOpenBook.add(ctx.tx);
  try {
    const stored = new StoredBook(ctx);
    const result = await work(stored);
    await stored.writePositions();
    return result;
  } finally {
    withOpenBook.delete(ctx.tx);
  }
}

/** For work on a few positions, which are known beforehand. */
export const withBook = <T>(ctx: DepositoryContext, keys: Iterable<PositionKey>, work: (book: Book) => T): Promise<T> =>
  useBook(ctx, async (stored) => {
    await stored.load([...keys]);
    const result = work(stored.book);
    await stored.writeJournal(stored.takeJournal());
    return result;
  });

/**
 * A position that an item touches. If `amount` is positive the item only adds to the position,
 * so its existing lots need not be loaded.
 */
type Touched = PositionKey & { amount?: Units };

type Run<Item, Result> = {
  chunks: Iterator<Item[]> | AsyncIterator<Item[]>;
  positionsOf: (item: Item) => Touched[];
  decide: (book: Book, item: Item) => Result;
  /**
   * Stores what the business keeps of one chunk's results, after that chunk's entries. It must not read balances, lots
   * or holds, which are not written until the book is full or the run ends.
   */
  record?: (results: Result[]) => Promise<void>;
  mostPositions?: number;
};

/** `withBook` for any number of items. A position is read and written once, however many of them touch it. */
export async function runBook<Item, Result>(ctx: DepositoryContext, run: Run<Item, Result>): Promise<void> {
  const { chunks, positionsOf, decide, record, mostPositions = MOST_POSITIONS } = run;
  let isFinished = false;
  async function* untilFull(stored: StoredBook): AsyncGenerator<Item[]> {
    while (stored.book.size < mostPositions) {
      const next = await chunks.next();
      isFinished = next.done === true;
      if (next.done) return;
      const touched: Touched[] = [];
      for (const item of next.value) touched.push(...positionsOf(item));
      const drawnOn = touched.filter(({ amount = 0n }) => amount <= 0n);
      await stored.load(touched, drawnOn);
      yield next.value;
    }
  }
  while (!isFinished) {
    await useBook(ctx, (stored) =>
      overlapped(untilFull(stored), {
        async decide(items) {
          const results = await mapInTurns(items, (item) => decide(stored.book, item));
          return { results, journal: stored.takeJournal() };
        },
        async write({ results, journal }) {
          await stored.writeJournal(journal);
          await record?.(results);
        },
      }),
    );
  }
}

export const legsOf = ({ legs }: Instruction): Touched[] => legs;

/** For an instruction that cannot fail. If it does, that is our bug, and the transaction stops. */
export function postSurely(book: Book, instruction: Instruction): void {
  const outcome = book.post(instruction);
  invariant(outcome.settled, "an instruction that cannot fail books");
}

/** For instructions that cannot fail, because their payer is a contra account or their cash is in escrow. */
export const postAll = (ctx: DepositoryContext, instructions: Instruction[]): Promise<void> =>
  runBook(ctx, { chunks: chunksOf(instructions, CHUNK_SIZE), positionsOf: legsOf, decide: postSurely });
