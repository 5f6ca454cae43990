import type { Use } from "@/lib/lots";
import type { IsoDate } from "./dates";
import { type Lot, usableQuantity } from "./lots";
import { atLeastZero, minUnits, sumUnits, type Units } from "./money";

/** How many shares of one holding the accepted orders have committed to each use. */
export type Committed = ReadonlyMap<Use, Units>;

/** Every subset of the committed uses, each with `use` added. There are a handful of uses, so there are few subsets. */
function groupsWith(use: Use, committed: Committed): Use[][] {
  let groups: Use[][] = [[use]];
  for (const other of committed.keys()) {
    if (other === use) continue;
    groups = [...groups, ...groups.map((group) => [...group, other])];
  }
  return groups;
}

/** The shares that can serve at least one use of the group. A lot serves a use with all its free shares, or with none. */
function supplyFor(group: Use[], lots: readonly Lot[], date: IsoDate): Units {
  let supply = 0n;
  for (const lot of lots) {
    const usable = group.map((use) => usableQuantity(lot, date, use));
    supply += usable.find((quantity) => quantity > 0n) ?? 0n;
  }
  return supply;
}

/** For each group that has `use` in it, what its lots hold beyond what its uses ask for. The least of those. */
function leastSpare(lots: readonly Lot[], committed: Committed, date: IsoDate, use: Use): Units {
  const spares = groupsWith(use, committed).map((group) => {
    const demand = sumUnits(group.map((member) => committed.get(member) ?? 0n));
    return supplyFor(group, lots, date) - demand;
  });
  return spares.reduce(minUnits);
}

/**
 * How many more shares can be ordered for `use`, beside what is committed already.
 *
 * Orders are not tied to lots until they settle, so this is a matching problem, and Hall's condition (from the marriage
 * theorem) answers it: all commitments can be met exactly when no group of uses asks for more than the lots that can serve
 * that group hold. The headroom is the least that any group with `use` in it has to spare.
 *
 * Say an account has 100 old shares, which serve any use, and 50 bought in Shanghai today, which can be redeemed but not
 * sold. It has asked to redeem 120. How many can it sell?
 * - {sell} is served by the 100 old shares and asks for none, so it has 100 to spare.
 * - {sell, redeem} is served by all 150 and asks for 120, so it has 30 to spare.
 * It can sell 30.
 */
export function headroomByHallsCondition(lots: readonly Lot[], committed: Committed, date: IsoDate, use: Use): Units {
  return atLeastZero(leastSpare(lots, committed, date, use));
}

/** How many shares are lacking for all the commitments to be met: the deficit of the group that is worst off. */
export function shortfallByHallsCondition(lots: readonly Lot[], committed: Committed, date: IsoDate): Units {
  const spares = [...committed.keys()].map((use) => leastSpare(lots, committed, date, use));
  return -spares.reduce(minUnits, 0n);
}
