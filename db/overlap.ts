import { setImmediate as nextTurn } from "node:timers/promises";

/** Few enough that PostgreSQL never waits long for its next statement. */
const ITEMS_PER_TURN = 20;

/** A `map` that yields to the event loop every few items, so that queries in flight can send and receive meanwhile. */
export async function mapInTurns<Item, Result>(items: Item[], resultOf: (item: Item) => Result): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    results.push(resultOf(item));
    if (results.length % ITEMS_PER_TURN === 0) await nextTurn();
  }
  return results;
}

/** As `Promise.all`, but it fails only once both have ended, because a rollback must not be sent into the middle of a COPY. */
export async function allFinished<A, B>(...both: [Promise<A>, Promise<B>]): Promise<[A, B]> {
  await Promise.allSettled(both);
  return Promise.all(both);
}

type Stages<Batch, Decided> = {
  /** Runs no query. */
  decide: (batch: Batch) => Promise<Decided>;
  write: (decided: Decided) => Promise<void>;
};

/**
 * Keeps Node and PostgreSQL both busy on one transaction: a batch is decided while the one before is written and the
 * one after is read. So what a batch reads must not depend on what the batch before it writes.
 */
export async function overlapped<Batch, Decided>(
  batches: AsyncIterator<Batch>,
  { decide, write }: Stages<Batch, Decided>,
): Promise<void> {
  let read = await batches.next();
  let writePrevious = async (): Promise<void> => {};
  while (!read.done) {
    const [decided, following] = await allFinished(
      decide(read.value),
      writePrevious().then(() => batches.next()),
    );
    writePrevious = () => write(decided);
    read = following;
  }
  await writePrevious();
}
