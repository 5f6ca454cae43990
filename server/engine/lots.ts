import { type HoldKind, type LotOrigin, orderedUses, type Use } from "@/lib/lots";
import type { IsoDate } from "./dates";
import { minUnits, type Units } from "./money";

const EVERY_USE: Use[] = [...orderedUses, "settle"];

/**
 * For each way in which a lot can arrive, the uses that must wait until the next day. Shares bought in Shanghai today,
 * for example, can be redeemed today but not sold. 2024 LOF guide §5.2 and §6.1.3; 2019 LOF guide, chapter 6.
 */
const WAITING_USES: Record<LotOrigin, Use[]> = {
  opening: [],
  trade: [],
  allotment: [],
  purchase: EVERY_USE,
  transfer: EVERY_USE,
  bought_in_shenzhen: EVERY_USE.filter((use) => use !== "create"),
  // ETF shares bought today can be redeemed today, and those created today can be sold: netting cancels the two out.
  bought_etf: EVERY_USE.filter((use) => use !== "redeem"),
  created: EVERY_USE.filter((use) => use !== "sell"),
  redeemed: ["create"],
  bought_in_shanghai: ["sell"],
  split: ["merge"],
  merge: ["split"],
};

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

/** One empty array for every lot without holds, because a day's settlement keeps millions of lots in memory. */
export const NO_HOLDS: Lot["holds"] = [];

/** Which lots a delivery takes its shares from. */
export type LotRule = {
  usableOn: IsoDate;
  /** By the date of registration: oldest first, or newest first. */
  order: "fifo" | "lifo";
  use?: Use;
  /** Only lots registered on this day. */
  registeredOn?: IsoDate;
  /** Takes the shares under this hold, in place of free ones. */
  held?: HoldKey;
};

export type LotSlice = { lot: Lot; quantity: Units };

export const isHold = (hold: HoldKey, { kind, reference }: HoldKey): boolean =>
  hold.kind === kind && hold.reference === reference;

/** Under one hold, or without `key` under all of them. */
export function heldQuantity(lot: Lot, key?: HoldKey): Units {
  let total = 0n;
  for (const hold of lot.holds) {
    if (!key || isHold(hold, key)) total += hold.quantity;
  }
  return total;
}

function hasArrivedFor(lot: Lot, date: IsoDate, use: Use): boolean {
  if (use === "encumber") return true;
  return WAITING_USES[lot.origin].includes(use) ? date > lot.arrivedOn : date >= lot.arrivedOn;
}

/** The one answer to "how much of this lot can be used for this, on this day". */
export function usableQuantity(lot: Lot, date: IsoDate, use: Use = "settle"): Units {
  return hasArrivedFor(lot, date, use) ? lot.quantity - heldQuantity(lot) : 0n;
}

function oldestFirst(left: Lot, right: Lot): number {
  if (left.registeredOn === right.registeredOn) return 0;
  return left.registeredOn < right.registeredOn ? -1 : 1;
}

/** Slices that make up `quantity`, or as much of it as there is. `lots` are in order of arrival. */
export function pickLots(lots: readonly Lot[], quantity: Units, rule: LotRule): { slices: LotSlice[]; shortBy: Units } {
  const eligible = lots.filter((lot) => rule.registeredOn === undefined || lot.registeredOn === rule.registeredOn);
  eligible.sort(oldestFirst);
  if (rule.order === "lifo") eligible.reverse();

  const slices: LotSlice[] = [];
  let shortBy = quantity;
  for (const lot of eligible) {
    if (shortBy === 0n) break;
    const offered = rule.held ? heldQuantity(lot, rule.held) : usableQuantity(lot, rule.usableOn, rule.use);
    const taken = minUnits(shortBy, offered);
    if (taken > 0n) slices.push({ lot, quantity: taken });
    shortBy -= taken;
  }
  return { slices, shortBy };
}
