import type { Moment } from "@/server/engine/dates";
import { addToTotal, minUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { Contract } from "./contracts";

// A court names an account, a security and a quantity, and no contract. This decides whose shares those are.

/** What one owner has in a pool: a contract's own securities, or one entitlement that is retained for it. */
export type Part = { contract: Contract; quantity: Units } & (
  | { arrivedAt: Moment; entitlementId?: undefined }
  | { entitlementId: number }
);

export type Freeze = { holdNo: string; quantity: Units; placedAt: Moment };

/** One security in one dedicated account. The freezes are in the order in which they were placed. */
export type Pool = { parts: Part[]; freezes: Freeze[] };

/** The shares of one part that one freeze covers. */
export type FrozenShares = { holdNo: string; part: Part; quantity: Units };

/** A freeze falls on the parts in this order. */
const exposures = ["terminated", "open", "repurchasing", "leaving", "retained", "arrived_later"] as const;

function exposureOf(part: Part, freeze: Freeze, leavingId: number | undefined): (typeof exposures)[number] {
  if (part.entitlementId !== undefined) return "retained";
  if (part.arrivedAt > freeze.placedAt) return "arrived_later";
  const { id, status } = part.contract;
  if (id === leavingId) return "leaving";
  return status === "open" || status === "repurchasing" ? status : "terminated";
}

/** Among equals: the contract that is due last, and the entitlement that was retained first. */
function withinExposure(first: Part, second: Part): number {
  if (first.entitlementId !== undefined && second.entitlementId !== undefined)
    return first.entitlementId - second.entitlementId;
  return second.contract.dueDate.localeCompare(first.contract.dueDate) || second.contract.id - first.contract.id;
}

/**
 * The account is the broker's, so a freeze falls first on what is wholly the broker's: the securities of terminated
 * contracts. Then it falls on the contracts that end last, and only then on what is retained for clients. It does not
 * pass to a contract that came after it. `leavingId` is a contract whose repurchase is being tried, which so ends first.
 *
 * Say K1 has 1,000 shares and K2 500, 300 are retained, and 600 are frozen. If K1 is repurchased first, the freeze is on
 * K2's 500 and 100 of K1's, so K1 fails although 1,200 are free. If K2 is first, it is all on K1's, and K2 settles.
 */
export function frozenShares({ parts, freezes }: Pool, leavingId?: number): FrozenShares[] {
  const frozen: FrozenShares[] = [];
  const totals = new Map<Part, Units>();
  for (const freeze of freezes) {
    const rankOf = (part: Part): number => exposures.indexOf(exposureOf(part, freeze, leavingId));
    const inOrder = parts.toSorted((first, second) => rankOf(first) - rankOf(second) || withinExposure(first, second));
    let unplaced = freeze.quantity;
    for (const part of inOrder) {
      const quantity = minUnits(unplaced, part.quantity - (totals.get(part) ?? 0n));
      if (quantity === 0n) continue;
      frozen.push({ holdNo: freeze.holdNo, part, quantity });
      addToTotal(totals, part, quantity);
      unplaced -= quantity;
    }
  }
  return frozen;
}

const isOwnPartOf = ({ id }: Contract, part: Part): boolean =>
  part.contract.id === id && part.entitlementId === undefined;

/** Whether all of a contract's own securities are still there, and free of every freeze. */
export const canDeliver = (pool: Pool, contract: Contract): boolean =>
  toUnits(contract.seizedQuantity) === 0n &&
  !frozenShares(pool, contract.id).some(({ part }) => isOwnPartOf(contract, part));

export const withoutContract = ({ parts, freezes }: Pool, contract: Contract): Pool => ({
  parts: parts.filter((part) => !isOwnPartOf(contract, part)),
  freezes,
});

/** How many of a contract's shares are frozen now, retained ones included. */
export const frozenOf = (pool: Pool, { id }: Contract): Units =>
  sumUnits(
    frozenShares(pool)
      .filter(({ part }) => part.contract.id === id)
      .map(({ quantity }) => quantity),
  );
