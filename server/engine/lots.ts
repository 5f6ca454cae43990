import type { IsoDate } from "./dates";
import { minUnits, sumUnits, type Units } from "./money";

export type LotOrigin = "opening" | "trade" | "purchase";
export type HoldKind = "settlement_lock" | "pledge" | "judicial_freeze";

export type Hold = { kind: HoldKind; reference: string; quantity: Units };

export type Lot = {
  /** Absent until the lot is first stored. */
  id?: number;
  /** 份额登记日期: holding time counts from here. */
  registeredOn: IsoDate;
  /** The day on which it reached this account. */
  arrivedOn: IsoDate;
  origin: LotOrigin;
  quantity: Units;
  holds: Hold[];
};

/** Which lots to draw on, and in what order. */
export type LotRule = { usableOn: IsoDate; order: "fifo" | "lifo"; registeredOn?: IsoDate };

export type LotSlice = { lot: Lot; quantity: Units };

/** The one answer to "how much of this lot can be used on this day". */
export function usableQuantity(lot: Lot, date: IsoDate): Units {
  // LOF guide §6.1.3: purchased shares are usable from the day after their confirmation.
  const available = lot.origin === "purchase" ? date > lot.arrivedOn : date >= lot.arrivedOn;
  return available ? lot.quantity - sumUnits(lot.holds.map((hold) => hold.quantity)) : 0n;
}

/** Slices that make up `quantity`, or as much of it as there is. `lots` are in order of arrival. */
export function pickLots(lots: readonly Lot[], quantity: Units, rule: LotRule): { slices: LotSlice[]; shortBy: Units } {
  const eligible = lots.filter((lot) => rule.registeredOn === undefined || lot.registeredOn === rule.registeredOn);
  eligible.sort((a, b) => (a.registeredOn < b.registeredOn ? -1 : Number(a.registeredOn > b.registeredOn)));
  if (rule.order === "lifo") eligible.reverse();

  const slices: LotSlice[] = [];
  let shortBy = quantity;
  for (const lot of eligible) {
    if (shortBy === 0n) break;
    const taken = minUnits(shortBy, usableQuantity(lot, rule.usableOn));
    if (taken > 0n) slices.push({ lot, quantity: taken });
    shortBy -= taken;
  }
  return { slices, shortBy };
}
