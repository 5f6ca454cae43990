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
  return [...book.outcomes].flatMap(([instruction, settled]) =>
    [
      ...groupBy(
        instruction.legs.filter((leg) => isOwnCash(leg) && leg.amount !== 0n),
        (leg) => leg.accountId,
      ),
    ].map(([accountId, legs]): CashEvent => {
      const event = {
        accountId,
        at,
        kind: instruction.kind,
        reference: instruction.reference,
        amount: sumUnits(legs.map(({ amount }) => amount)),
      };
      if (!settled) {
        const isShort = book.shortfalls
          .get(instruction)
          ?.some((short) => short.assetId === CASH && short.accountId === accountId);
        return { ...event, outcome: isShort ? "short" : "withheld" };
      }
      const first = entriesOf.get(instruction)?.find((entry) => entry.accountId === accountId);
      const payment = legs.find(({ amount }) => amount < 0n);
      const lowest = first && payment && first.balanceAfter - first.amount + payment.amount;
      return { ...event, lowest, outcome: lowest !== undefined && lowest < 0n ? "overdrawn" : "settled" };
    }),
  );
}

/** What is retried is a new instruction each time. Only its last attempt says how it ends. */
export function lastAttempts(events: CashEvent[]): CashEvent[] {
  const keyOf = ({ accountId, reference, amount }: CashEvent): string => `${accountId} ${reference} ${amount}`;
  const mayBeRetried = ({ kind }: CashEvent): boolean => entryKindSpecs[kind].isRetried === true;
  const last = indexBy(events.filter(mayBeRetried), keyOf);
  return events.filter((event) => !mayBeRetried(event) || hasMoved(event) || last.get(keyOf(event)) === event);
}
