import { type PositionId, positionId } from "@/server/engine/book";
import type { PositionKey } from "@/server/engine/instruction";
import { atLeastZero, minUnits, roundHalfUp, toDec, toUnits, type Units } from "@/server/engine/money";

export type Candidate = PositionKey & { quantity: Units };

type Withholding = {
  /** In yuan. */
  cap: Units;
  /** In the order that they are taken. */
  candidates: Candidate[];
  /** By position: the most that each account can lose. */
  increases: ReadonlyMap<PositionId, Units>;
  priceOf: (assetId: number) => string;
};

/** §5.3(1). Whole shares, truncated so that their value never passes the cap. Returns the quantity by position. */
export function planWithholding({ cap, candidates, increases, priceOf }: Withholding): Map<PositionId, Candidate> {
  const taken = new Map<PositionId, Candidate>();
  let room = toDec(cap);
  for (const candidate of candidates) {
    const id = positionId(candidate);
    const price = priceOf(candidate.assetId);
    const before = taken.get(id)?.quantity ?? 0n;
    const leftInAccount = (increases.get(id) ?? 0n) - before;
    const withinCap = toUnits(room.dividedBy(price).floor().toFixed());
    const quantity = minUnits(candidate.quantity, minUnits(leftInAccount, withinCap));
    if (quantity <= 0n) continue;
    taken.set(id, { accountId: candidate.accountId, assetId: candidate.assetId, quantity: before + quantity });
    room = room.minus(toDec(quantity).times(price));
  }
  return taken;
}

/**
 * The most that may be withheld, by value: the overdraft less what is withheld already, and no more than the day's net
 * ETF payable. The guide's formula has a term for pledged repo too, which is zero because none is settled here.
 */
export const withholdingCap = ({
  overdraft,
  alreadyWithheld,
  netPayable,
}: Record<"overdraft" | "alreadyWithheld" | "netPayable", Units>): Units => {
  const cap = minUnits(overdraft - alreadyWithheld, netPayable);
  return atLeastZero(cap);
};

/** §5.3(3) and §5.4(4): of an overdraft for each day that it lasts, and once of a short sale's proceeds. */
export const PENALTY_RATE = "0.001";

export const penaltyOn = (amount: Units): Units => roundHalfUp(toDec(amount).times(PENALTY_RATE));
