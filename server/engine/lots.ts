import type { HoldKind } from "@/lib/holds";
import type { IsoDate } from "./dates";
import { minUnits, sumUnits, type Units } from "./money";

/** What an investor may order done with shares. */
export const orderedUses = ["sell", "redeem", "transfer", "split", "merge", "create"] as const;

/** `settle` carries out what was checked when it was ordered. `encumber` is a hold or a correction, which never waits. */
export type Use = (typeof orderedUses)[number] | "settle" | "encumber";

const EVERY_USE: Use[] = [...orderedUses, "settle"];

/** The uses that must wait until the day after a lot arrives. 2024 guide §5.2 and §6.1.3; 2019 guide, chapter 6. */
const WAITING_USES = {
  opening: [],
  trade: [],
  allotment: [],
  purchase: EVERY_USE,
  transfer: EVERY_USE,
  bought_in_shenzhen: EVERY_USE.filter((use) => use !== "create"),
  // An ETF's shares and basket of the day can go back the other way, and netting cancels them out.
  bought_etf: EVERY_USE.filter((use) => use !== "redeem"),
  created: EVERY_USE.filter((use) => use !== "sell"),
  redeemed: ["create"],
  bought_in_shanghai: ["sell"],
  split: ["merge"],
  merge: ["split"],
} satisfies Record<string, Use[]>;

export type LotOrigin = keyof typeof WAITING_USES;

export type HoldKey = { kind: HoldKind; reference: string };
export type Hold = HoldKey & { quantity: Units };

export type Lot = {
  /** Absent until the lot is first stored. */
  id?: number;
  /** 份额登记日期: holding time counts from here. */
  registeredOn: IsoDate;
  /** The day on which its move into this account completes. */
  arrivedOn: IsoDate;
  origin: LotOrigin;
  quantity: Units;
  holds: readonly Hold[];
};

/** Shared, because a run keeps millions of lots and few have any. */
export const NO_HOLDS: Lot["holds"] = [];

/** Which lots to draw on, and in what order. With `held`, it draws on that hold's shares and not on free ones. */
export type LotRule = { usableOn: IsoDate; order: "fifo" | "lifo"; use?: Use; registeredOn?: IsoDate; held?: HoldKey };

export type LotSlice = { lot: Lot; quantity: Units };

export const isHold = (hold: HoldKey, { kind, reference }: HoldKey): boolean =>
  hold.kind === kind && hold.reference === reference;

export const heldQuantity = (lot: Lot, key?: HoldKey): Units =>
  lot.holds.length === 0
    ? 0n
    : sumUnits(lot.holds.filter((hold) => !key || isHold(hold, key)).map((hold) => hold.quantity));

/** The one answer to "how much of this lot can be used for this, on this day". */
export function usableQuantity(lot: Lot, date: IsoDate, use: Use = "settle"): Units {
  const waiting: readonly Use[] = WAITING_USES[lot.origin];
  const available = use === "encumber" || (waiting.includes(use) ? date > lot.arrivedOn : date >= lot.arrivedOn);
  return available ? lot.quantity - heldQuantity(lot) : 0n;
}

/** Slices that make up `quantity`, or as much of it as there is. `lots` are in order of arrival. */
export function pickLots(lots: readonly Lot[], quantity: Units, rule: LotRule): { slices: LotSlice[]; shortBy: Units } {
  const eligible = lots.filter((lot) => rule.registeredOn === undefined || lot.registeredOn === rule.registeredOn);
  eligible.sort((left, right) =>
    left.registeredOn < right.registeredOn ? -1 : Number(left.registeredOn > right.registeredOn),
  );
  if (rule.order === "lifo") eligible.reverse();

  const slices: LotSlice[] = [];
  let shortBy = quantity;
  for (const lot of eligible) {
    if (shortBy === 0n) break;
    const taken = minUnits(
      shortBy,
      rule.held ? heldQuantity(lot, rule.held) : usableQuantity(lot, rule.usableOn, rule.use),
    );
    if (taken > 0n) slices.push({ lot, quantity: taken });
    shortBy -= taken;
  }
  return { slices, shortBy };
}

export type Claimed = ReadonlyMap<Use, Units>;

/**
 * How much more can be ordered for `use`, beside what is already claimed for each use. Which lot serves which claim
 * is left open: the claims can all be met exactly when every group of uses can be met from the lots that serve it.
 */
export function headroom(lots: readonly Lot[], claimed: Claimed, date: IsoDate, use: Use): Units {
  const groups: Use[][] = [[use]];
  for (const other of claimed.keys()) if (other !== use) groups.push(...groups.map((group) => [...group, other]));
  const spare = groups.map((group) => {
    const supply = lots.map(
      (lot) => group.map((member) => usableQuantity(lot, date, member)).find((quantity) => quantity > 0n) ?? 0n,
    );
    return sumUnits(supply) - sumUnits(group.map((member) => claimed.get(member) ?? 0n));
  });
  const least = spare.reduce(minUnits);
  return least > 0n ? least : 0n;
}
