import type { Use } from "@/lib/lots";
import type { IsoDate } from "./dates";
import { type Lot, usableQuantity } from "./lots";
import { atLeastZero, minUnits, sumUnits, type Units } from "./money";

/** How many shares of one holding the accepted orders have claimed for each use. */
export type Claimed = ReadonlyMap<Use, Units>;

/** Every subset of the claimed uses, each with `use` added. There are a handful of uses, so there are few subsets. */
function groupsWith(use: Use, claimed: Claimed): Use[][] {
  let groups: Use[][] = [[use]];
  for (const other of claimed.keys()) {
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

/**
 * How many more shares can be ordered for `use`, beside what is claimed already.
 *
 * Orders are not tied to lots until they settle, so this is a matching problem, and Hall's condition (from the marriage
 * theorem) answers it: all claims can be met exactly when no group of uses claims more than the lots that can serve
 * that group hold. The headroom is the least that any group with `use` in it has to spare.
 *
 * Say an account has 100 old shares, which serve any use, and 50 bought in Shanghai today, which can be redeemed but not
 * sold. It has asked to redeem 120. How many can it sell?
 * - {sell} is served by the 100 old shares and claims none, so it has 100 to spare.
 * - {sell, redeem} is served by all 150 and claims 120, so it has 30 to spare.
 * It can sell 30.
 */
export function headroomByHallsCondition(lots: readonly Lot[], claimed: Claimed, date: IsoDate, use: Use): Units {
  const spares = groupsWith(use, claimed).map((group) => {
    const demand = sumUnits(group.map((member) => claimed.get(member) ?? 0n));
    return supplyFor(group, lots, date) - demand;
  });
  const leastSpare = spares.reduce(minUnits);
  return atLeastZero(leastSpare);
}
