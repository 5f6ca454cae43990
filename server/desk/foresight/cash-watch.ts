import { groupBy, indexBy } from "@/lib/collections";
import { type EntryKind, entryKindSpecs } from "@/lib/rulebooks";
import type { Book } from "@/server/engine/book";
import type { Moment } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { sumUnits, type Units } from "@/server/engine/money";

/** What one instruction did, or would have done, to one cash account. */
export type CashEvent = {
  accountId: number;
  at: Moment;
  kind: EntryKind;
  reference: string;
  amount: Units;
  /** `withheld` is any failure that was not for want of this account's cash. */
  outcome: "settled" | "overdrawn" | "short" | "withheld";
  /** The balance once its payments are out and before its receipts are in. Only where it settled and paid. */
  lowest?: Units;
};

export const hasMoved = ({ outcome }: CashEvent): boolean => outcome === "settled" || outcome === "overdrawn";

export function cashEventsOf(book: Book, at: Moment, isWatched: (accountId: number) => boolean): CashEvent[] {
  const isOwnCash = (key: { accountId: number; assetId: number }): boolean =>
    key.assetId === CASH && isWatched(key.accountId);
  const entriesOf = groupBy(book.entries.filter(isOwnCash), ({ instruction }) => instruction);
  const events: CashEvent[] = [];
  for (const [instruction, settled] of book.outcomes) {
    const { kind, reference } = instruction;
    const ownLegs = instruction.legs.filter((leg) => isOwnCash(leg) && leg.amount !== 0n);
    for (const [accountId, legs] of groupBy(ownLegs, (leg) => leg.accountId)) {
      const event = { accountId, at, kind, reference, amount: sumUnits(legs.map(({ amount }) => amount)) };
      if (!settled) {
        const shortfalls = book.shortfalls.get(instruction) ?? [];
        const isShort = shortfalls.some((short) => short.assetId === CASH && short.accountId === accountId);
        events.push({ ...event, outcome: isShort ? "short" : "withheld" });
        continue;
      }
      const firstEntry = entriesOf.get(instruction)?.find((entry) => entry.accountId === accountId);
      const balanceBefore = firstEntry && firstEntry.balanceAfter - firstEntry.amount;
      const payment = legs.find(({ amount }) => amount < 0n);
      const lowest = balanceBefore !== undefined && payment ? balanceBefore + payment.amount : undefined;
      events.push({ ...event, lowest, outcome: lowest !== undefined && lowest < 0n ? "overdrawn" : "settled" });
    }
  }
  return events;
}

/** Each retry of a failed payment is a new instruction. This drops the failed attempts before the last, so that it counts once. */
export function lastAttempts(events: CashEvent[]): CashEvent[] {
  const keyOf = ({ accountId, reference, amount }: CashEvent): string => `${accountId} ${reference} ${amount}`;
  const mayBeRetried = ({ kind }: CashEvent): boolean => entryKindSpecs[kind].isRetried === true;
  const last = indexBy(events.filter(mayBeRetried), keyOf);
  return events.filter((event) => !mayBeRetried(event) || hasMoved(event) || last.get(keyOf(event)) === event);
}
