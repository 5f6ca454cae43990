import { invariant, present } from "@/lib/refusal";
import type { IsoDate } from "./dates";
import { CASH, type Instruction, isContraAccount, type Leg, type PositionKey, type Shortfall } from "./instruction";
import {
  type Hold,
  type HoldKey,
  heldQuantity,
  isHold,
  type Lot,
  type LotRule,
  type LotSlice,
  NO_HOLDS,
  pickLots,
} from "./lots";
import { addToTotal, sumUnits, type Units } from "./money";

/** One asset in one account. */
export type Position = PositionKey & {
  balance: Units;
  /** Of cash: what commitments have frozen. It may exceed the balance, and then takes what is paid in next. */
  frozen?: Units;
  lots: Lot[];
  /** Set while its stored lots have not been loaded. It can receive without them, but cannot deliver. */
  lacksLots?: boolean;
};

export type Entry = PositionKey & { instruction: Instruction; amount: Units; balanceAfter: Units };

export type Outcome = { settled: true; taken: LotSlice[] } | { settled: false; shortfalls: Shortfall[] };

/** `outcomes` has every instruction that was tried or declined, and whether it settled. */
export type Journal = { entries: Entry[]; outcomes: Map<Instruction, boolean> };

export type PositionId = number;

const MOST_ASSETS = 2 ** 22;

/** Packs both ids into one number, which is a quicker key for a map than text is. */
export const positionId = ({ accountId, assetId }: PositionKey): PositionId => accountId * MOST_ASSETS + assetId;

export const keepsLots = (key: PositionKey): boolean => key.assetId !== CASH && !isContraAccount(key.accountId);

export const spendableCash = ({ balance, frozen = 0n }: Position): Units => balance - frozen;

/** The lots that one leg takes its shares from, and the hold that they are under, if they are. */
type Draw = { position: Position; slices: LotSlice[]; held?: HoldKey };

function allLots({ lots, lacksLots }: Position): Lot[] {
  invariant(!lacksLots, "a position that is drawn on has its lots loaded");
  return lots;
}

function assertBalanced({ legs, reference }: Instruction): void {
  const totals = new Map<number, Units>();
  for (const leg of legs) addToTotal(totals, leg.assetId, leg.amount);
  for (const total of totals.values()) {
    // Tested first, so that the message is not built for each of a million sound instructions.
    if (total !== 0n) invariant(false, `the legs of ${reference} sum to zero`);
  }
}

/**
 * The ledger's rules, in memory: the positions that some piece of work needs, and a record of what it did to them.
 * It touches no database. `StoredBook` loads it and writes it back.
 */
export class Book {
  entries: Journal["entries"] = [];
  outcomes: Journal["outcomes"] = new Map();
  /** What each failed instruction lacked. One that was declined without being tried lacked nothing. */
  shortfalls = new Map<Instruction, Shortfall[]>();
  readonly changedPositions = new Set<Position>();
  /** Lots that are new, smaller, gone or moved, each with the position that it is in. */
  readonly changedLots = new Map<Lot, Position>();
  readonly changedHolds = new Map<Lot, Position>();
  private readonly positions = new Map<PositionId, Position>();

  constructor(
    readonly date: IsoDate,
    positions: Iterable<Position>,
    /** For a forecast: accounts that are taken to deliver, whatever they hold. */
    private readonly performs: (accountId: number) => boolean = () => false,
  ) {
    for (const position of positions) this.add(position);
  }

  get size(): number {
    return this.positions.size;
  }

  has(key: PositionKey): boolean {
    return this.positions.has(positionId(key));
  }

  add(position: Position): void {
    this.positions.set(positionId(position), position);
  }

  /** Hands over what has been booked so far, and starts an empty journal. */
  takeJournal(): Journal {
    const { entries, outcomes } = this;
    this.entries = [];
    this.outcomes = new Map();
    this.shortfalls = new Map();
    return { entries, outcomes };
  }

  position(key: PositionKey): Position {
    return present(this.positions.get(positionId(key)), "a loaded position");
  }

  /**
   * Books every leg, or none. Each debit must be covered by what the account had before the instruction,
   * so a credit in the same instruction does not help it. Frozen cash covers nothing.
   */
  post(instruction: Instruction, { allowOverdraft = false } = {}): Outcome {
    const { draws, shortfalls } = this.plan(instruction, allowOverdraft);
    return shortfalls.length > 0 ? this.decline(instruction, shortfalls) : this.settle(instruction, draws);
  }

  /** As `post`, but an instruction that is short is not failed. It is left untried, and can be posted later. */
  postIfCovered(instruction: Instruction): boolean {
    const { draws, shortfalls } = this.plan(instruction, false);
    if (shortfalls.length > 0) return false;
    this.settle(instruction, draws);
    return true;
  }

  /** Fails an instruction without moving anything. */
  decline(instruction: Instruction, shortfalls: Shortfall[] = []): Outcome {
    this.record(instruction, false);
    this.shortfalls.set(instruction, shortfalls);
    return { settled: false, shortfalls };
  }

  /** Holds the whole quantity, or nothing. */
  hold(key: PositionKey, hold: Hold, rule: LotRule): { shortBy: Units } {
    const position = this.position(key);
    const { slices, shortBy } = pickLots(allLots(position), hold.quantity, rule);
    if (shortBy > 0n) return { shortBy };
    for (const { lot, quantity } of slices) {
      lot.holds = [...lot.holds, { kind: hold.kind, reference: hold.reference, quantity }];
      this.changedHolds.set(lot, position);
    }
    return { shortBy };
  }

  /** Holds as much of the quantity as there is. */
  holdUpTo(key: PositionKey, hold: Hold, rule: LotRule): void {
    const { shortBy } = this.hold(key, hold, rule);
    if (shortBy > 0n) this.hold(key, { ...hold, quantity: hold.quantity - shortBy }, rule);
  }

  /** Lifts a hold, or with a quantity that much of it, oldest lots first. Returns how much it lifted. */
  release(key: PositionKey, held: HoldKey, quantity?: Units): Units {
    const position = this.position(key);
    const { slices } = pickLots(allLots(position), quantity ?? position.balance, {
      usableOn: this.date,
      order: "fifo",
      held,
    });
    this.unhold(position, slices, held);
    return sumUnits(slices.map((slice) => slice.quantity));
  }

  /** Moves a whole holding to another account as it stands: each lot with its dates, its origin and its holds. */
  relocate(cause: Omit<Instruction, "legs">, from: PositionKey, to: number): void {
    const source = this.position(from);
    const { assetId, balance } = source;
    const out = { accountId: from.accountId, assetId, amount: -balance };
    const into = { accountId: to, assetId, amount: balance };
    const instruction = { ...cause, legs: [out, into] };
    this.record(instruction, true);
    this.enter(instruction, out);
    const target = this.enter(instruction, into);
    for (const lot of allLots(source).splice(0)) {
      target.lots.push(lot);
      this.changedLots.set(lot, target);
      this.changedHolds.set(lot, target);
    }
  }

  /** Works out which lots the debits would take, and what they lack. It changes nothing. */
  private plan(instruction: Instruction, allowOverdraft: boolean): { draws: Draw[]; shortfalls: Shortfall[] } {
    assertBalanced(instruction);
    const debits = new Set<Position>();
    const draws: Draw[] = [];
    const shortfalls: Shortfall[] = [];

    for (const leg of instruction.legs) {
      if (leg.amount >= 0n || isContraAccount(leg.accountId)) continue;
      const position = this.position(leg);
      invariant(!debits.has(position), "an instruction debits each position once");
      debits.add(position);

      let shortBy = allowOverdraft ? 0n : -leg.amount - spendableCash(position);
      if (keepsLots(leg)) {
        const picked = pickLots(allLots(position), -leg.amount, leg.take ?? { usableOn: this.date, order: "fifo" });
        draws.push({ position, slices: picked.slices, held: leg.take?.held });
        shortBy = picked.shortBy;
      }
      if (shortBy > 0n && !this.performs(leg.accountId))
        shortfalls.push({ accountId: leg.accountId, assetId: leg.assetId, shortBy });
    }
    return { draws, shortfalls };
  }

  private settle(instruction: Instruction, draws: Draw[]): Outcome {
    this.record(instruction, true);
    for (const { position, slices, held } of draws) {
      if (held) this.unhold(position, slices, held);
      this.consume(position, slices);
    }
    for (const leg of instruction.legs) {
      if (leg.amount === 0n) continue;
      const position = this.enter(instruction, leg);
      if (leg.amount > 0n && keepsLots(leg)) this.addLot(position, leg);
    }
    return { settled: true, taken: draws.flatMap(({ slices }) => slices) };
  }

  private unhold(position: Position, slices: LotSlice[], held: HoldKey): void {
    for (const { lot, quantity } of slices) {
      const left = heldQuantity(lot, held) - quantity;
      const others = lot.holds.filter((hold) => !isHold(hold, held));
      lot.holds = left > 0n ? [...others, { kind: held.kind, reference: held.reference, quantity: left }] : others;
      this.changedHolds.set(lot, position);
    }
  }

  private record(instruction: Instruction, settled: boolean): void {
    invariant(!this.outcomes.has(instruction), "an instruction has one outcome");
    this.outcomes.set(instruction, settled);
  }

  private consume(position: Position, slices: LotSlice[]): void {
    for (const { lot, quantity } of slices) {
      lot.quantity -= quantity;
      this.changedLots.set(lot, position);
    }
    if (slices.some(({ lot }) => lot.quantity === 0n)) position.lots = position.lots.filter((lot) => lot.quantity > 0n);
  }

  private enter(instruction: Instruction, leg: Leg): Position {
    const { accountId, assetId, amount } = leg;
    const position = this.position(leg);
    position.balance += amount;
    this.changedPositions.add(position);
    this.entries.push({ instruction, accountId, assetId, amount, balanceAfter: position.balance });

    return position;
  }

  private addLot(position: Position, leg: Leg): void {
    const { origin, registeredOn, arrivedOn = this.date } = present(leg.lot, "an incoming lot");
    const lot: Lot = { id: undefined, registeredOn, arrivedOn, origin, quantity: leg.amount, holds: NO_HOLDS };
    position.lots.push(lot);
    this.changedLots.set(lot, position);
  }
}
