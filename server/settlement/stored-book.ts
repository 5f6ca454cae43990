import { sql } from "drizzle-orm";
import { anyOf, copyAll, copyEach, copyOf, numberArray, reserveIds } from "@/db/bulk";
import type { DepositoryTx, Tx } from "@/db/client";
import { entries, holds, lots, outcomes } from "@/db/schema/ledger";
import { chunksOf } from "@/lib/collections";
import { present } from "@/lib/refusal";
import { Book, type Journal, type Position } from "@/server/engine/book";
import { CASH, type PositionKey } from "@/server/engine/instruction";
import type { Lot } from "@/server/engine/lots";
import { fromUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { markCured } from "./defaults";
import { idOf, numberInstructions } from "./instructions";
import { attachFrozenCash, attachLots, byKey, loadBalances } from "./positions";

const ROWS_PER_STATEMENT = 20_000;

/**
 * Loads a `Book` from the tables and writes it back. Its journal can be written piece by piece as it grows.
 * Balances, lots and holds are written once, at the end, however often they changed.
 */
export class StoredBook {
  readonly book: Book;
  /** As they were loaded: cash accounts that were in default, and lots that had holds. */
  private readonly overdrawn: Position[] = [];
  private readonly heldLots = new Set<Lot>();

  constructor(private readonly ctx: DepositoryContext) {
    this.book = new Book(ctx.today, [], ctx.rehearsal?.performs);
  }

  /** Locks and loads those that the book does not have yet. Lots are read only for those that may be drawn on. */
  async load(keys: PositionKey[], drawnOn = keys): Promise<void> {
    const { ctx, book } = this;
    const missing = keys.filter((key) => !book.has(key));
    const loaded = await loadBalances(ctx.tx, missing, { lock: !ctx.isAlone });
    await attachFrozenCash(ctx.tx, [...loaded.values()]);
    for (const position of loaded.values()) {
      book.add(position);
      if (position.assetId === CASH && position.balance < 0n) this.overdrawn.push(position);
    }
    const lacking = drawnOn.map((key) => book.position(key)).filter(({ lacksLots }) => lacksLots);
    await attachLots(ctx.tx, lacking);
    for (const position of lacking) {
      for (const lot of position.lots) {
        if (lot.holds.length > 0) this.heldLots.add(lot);
      }
    }
  }

  /** Also shows it to a rehearsal that is watching, and to the effect of the command that is running. */
  takeJournal(): Journal {
    this.ctx.rehearsal?.watch(this.book, this.ctx.now);
    const journal = this.book.takeJournal();
    this.ctx.effect.moved(journal.entries);
    return journal;
  }

  async writeJournal(journal: Journal): Promise<void> {
    const { tx, now } = this.ctx;
    const fresh = await numberInstructions(
      tx,
      [...journal.outcomes.keys()].filter(({ id }) => id === undefined),
    );
    await copyAll(
      tx,
      copyOf(entries, journal.entries, ({ instruction, accountId, assetId, amount, balanceAfter }) => ({
        instructionId: idOf(instruction),
        accountId,
        assetId,
        amount: fromUnits(amount),
        balanceAfter: fromUnits(balanceAfter),
        kind: instruction.kind,
        reference: instruction.reference,
        at: now,
      })),
      fresh,
      copyOf(outcomes, [...journal.outcomes], ([instruction, settled]) => ({
        instructionId: idOf(instruction),
        settled,
        at: now,
      })),
    );
  }

  async writePositions(): Promise<void> {
    const { tx } = this.ctx;
    await writeBalances(tx, [...this.book.changedPositions].sort(byKey));
    await writeLots(tx, this.book.changedLots);
    await writeHolds(tx, this.book.changedHolds, this.heldLots);
    const changed = this.overdrawn.filter((position) => this.book.changedPositions.has(position));
    await markCured(
      this.ctx,
      changed.map(({ accountId }) => accountId),
    );
  }
}

async function writeBalances(tx: Tx, changed: Position[]): Promise<void> {
  for (const chunk of chunksOf(changed, ROWS_PER_STATEMENT)) {
    const accountIds = numberArray(chunk, ({ accountId }) => accountId);
    const assetIds = numberArray(chunk, ({ assetId }) => assetId);
    const amounts = numberArray(chunk, ({ balance }) => fromUnits(balance));
    await tx.execute(sql`insert into balances (account_id, asset_id, balance)
      select unnest(${accountIds}::integer[]), unnest(${assetIds}::integer[]), unnest(${amounts}::numeric[])
      on conflict (account_id, asset_id) do update set balance = excluded.balance`);
  }
}

/** The ids of those that are stored already, in the order of the index, one statement's worth at a time. */
const storedIds = (some: Iterable<Lot>): Generator<number[]> =>
  chunksOf(
    Array.from(some, ({ id }) => id)
      .filter((id) => id !== undefined)
      .sort((left, right) => left - right),
    ROWS_PER_STATEMENT,
  );

async function writeLots(tx: DepositoryTx, changed: Map<Lot, Position>): Promise<void> {
  type Placed = PositionKey & { lot: Lot };
  const gone: Lot[] = [];
  const altered: Placed[] = [];
  const fresh: Placed[] = [];
  for (const [lot, { accountId, assetId }] of changed) {
    if (lot.quantity === 0n) gone.push(lot);
    else if (lot.id === undefined) fresh.push({ accountId, assetId, lot });
    else altered.push({ accountId, assetId, lot });
  }
  for (const ids of storedIds(gone)) await tx.delete(lots).where(anyOf(lots.id, ids));
  // An update, not a delete and an insert: a lot that only shrank changes no indexed column, so no index need be written.
  for (const chunk of chunksOf(altered.sort(byKey), ROWS_PER_STATEMENT)) {
    const ids = numberArray(chunk, ({ lot }) => present(lot.id, "a lot's id"));
    const accountIds = numberArray(chunk, ({ accountId }) => accountId);
    const quantities = numberArray(chunk, ({ lot }) => fromUnits(lot.quantity));
    await tx.execute(sql`update lots set account_id = given.account_id, quantity = given.quantity
      from unnest(${ids}::bigint[], ${accountIds}::integer[], ${quantities}::numeric[]) as given (id, account_id, quantity)
      where lots.id = given.id`);
  }
  const nextId = await reserveIds(tx, lots, fresh.length);
  // The sort is stable, so a holding's new lots are numbered in their order of arrival.
  await copyEach(tx, lots, fresh.sort(byKey), ({ accountId, assetId, lot }) => {
    lot.id = nextId();
    const { id, registeredOn, arrivedOn, origin, quantity } = lot;
    return { id, accountId, assetId, registeredOn, arrivedOn, origin, quantity: fromUnits(quantity) };
  });
}

/** Where any of a lot's holds changed, all its stored holds are deleted and its present ones written. */
async function writeHolds(tx: DepositoryTx, changed: Map<Lot, Position>, heldBefore: Set<Lot>): Promise<void> {
  for (const ids of storedIds([...changed.keys()].filter((lot) => heldBefore.has(lot))))
    await tx.delete(holds).where(anyOf(holds.lotId, ids));
  const current = [...changed].flatMap(([lot, position]) => lot.holds.map((hold) => ({ hold, lot, position })));
  await copyEach(tx, holds, current, ({ hold, lot, position }) => ({
    kind: hold.kind,
    reference: hold.reference,
    lotId: present(lot.id, "a lot's id"),
    accountId: position.accountId,
    assetId: position.assetId,
    quantity: fromUnits(hold.quantity),
  }));
}
