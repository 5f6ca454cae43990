import type { Tx } from "@/db/client";
import { mapInTurns, overlapped } from "@/db/overlap";
import { chunksOf } from "@/lib/collections";
import { invariant } from "@/lib/refusal";
import type { Book } from "@/server/engine/book";
import type { Instruction, PositionKey } from "@/server/engine/instruction";
import type { Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { StoredBook } from "./stored-book";

// The only ways to change a balance: lock and load, decide in memory, write it all back.

/** Few enough for their objects to be collected young. All of a run's chunks are still one transaction. */
export const CHUNK_SIZE = 2_000;

/** Bounds a run's memory. A full book is written, and the run goes on with an empty one. */
const MOST_POSITIONS = 550_000;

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

export const withBook = <T>(ctx: DepositoryContext, keys: Iterable<PositionKey>, work: (book: Book) => T): Promise<T> =>
  useBook(ctx, async (stored) => {
    await stored.load([...keys]);
    const result = work(stored.book);
    await stored.writeJournal(stored.takeJournal());
    return result;
  });

/** One that is given with an amount to receive, as a leg is, has none of its lots read for that. */
type Touched = PositionKey & { amount?: Units };

type Run<Item, Result> = {
  chunks: Iterator<Item[]> | AsyncIterator<Item[]>;
  positionsOf: (item: Item) => Touched[];
  decide: (book: Book, item: Item) => Result;
  /** Follows each chunk's journal. The tables of balances, lots and holds are behind until the run ends. */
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
      const [touched, drawnOn]: [Touched[], Touched[]] = [[], []];
      for (const item of next.value)
        for (const key of positionsOf(item)) {
          touched.push(key);
          if ((key.amount ?? 0n) <= 0n) drawnOn.push(key);
        }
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

export function postSurely(book: Book, instruction: Instruction): void {
  invariant(book.post(instruction).settled, "an instruction that cannot fail books");
}

/** For instructions that cannot fail, because their payer is a contra account or their cash is in escrow. */
export const postAll = (ctx: DepositoryContext, instructions: Instruction[]): Promise<void> =>
  runBook(ctx, { chunks: chunksOf(instructions, CHUNK_SIZE), positionsOf: legsOf, decide: postSurely });
