import { groupBy } from "@/lib/collections";
import { apportion } from "@/server/engine/allotment";
import { CASH } from "@/server/engine/instruction";
import { fromUnits, minUnits, ONE_SHARE, sumUnits, toUnits, truncateToWhole, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { type EntitlementPart, rerouteEntitlements, rerouteParts } from "@/server/register/entitlements/writes";
import type { Income } from "./income";
import { freezeOf, type TakenParcel } from "./parcels";

// The subscription account pools its subscribers' securities. These work out whose each part is, for when the manager
// confirms less than the whole and the rest must go back.

/** What one subscriber has in the account: a parcel itself, or with `income`, the bonus shares or rights that it earned. */
export type Stake = {
  parcel: TakenParcel;
  income?: Income;
  assetId: number;
  quantity: Units;
  /** How much of it is to go back. */
  returned: Units;
};

const incomeByReference = (income: Income[]): Map<string | null, Income[]> =>
  groupBy(income, ({ reference }) => reference);

export function stakesOf(parcels: TakenParcel[], retained: Income[]): Stake[] {
  const inKind = incomeByReference(retained.filter(({ assetId }) => assetId !== CASH));
  const stakes: Stake[] = [];
  for (const parcel of parcels) {
    stakes.push({ parcel, assetId: parcel.assetId, quantity: toUnits(parcel.quantity), returned: 0n });
    for (const income of inKind.get(freezeOf(parcel).reference) ?? [])
      stakes.push({ parcel, income, assetId: income.assetId, quantity: toUnits(income.amount), returned: 0n });
  }
  return stakes;
}

const remainderOf = ({ quantity, returned }: Stake): Units => quantity - returned;

export const stillStaked = (stakes: Stake[]): Units => sumUnits(stakes.map(remainderOf));

/** Marks up to `quantity` more as going back, in whole shares, in proportion to what remains of each stake. */
export function returnProRata(stakes: Stake[], quantity: Units): void {
  const total = minUnits(quantity, stillStaked(stakes));
  if (total <= 0n) return;
  const parts = apportion(total, stakes.map(remainderOf), ONE_SHARE);
  for (const [index, stake] of stakes.entries()) stake.returned += parts[index] ?? 0n;
}

/**
 * Passes to each subscriber the income on what goes back to it. If 200 of a parcel of 600 go back, so does a third of
 * its dividend, truncated to the fen. Cash is left for the next payment of dividends. The caller moves the shares.
 */
export async function passOnIncome({ tx, now }: DepositoryContext, stakes: Stake[], retained: Income[]): Promise<void> {
  const inCash = incomeByReference(retained.filter(({ assetId }) => assetId === CASH));
  const wholes: EntitlementPart[] = [];
  const parts: EntitlementPart[] = [];
  for (const { parcel, income, quantity, returned } of stakes) {
    if (returned === 0n) continue;
    const passed = returned === quantity ? wholes : parts;
    for (const earned of income ? [income] : (inCash.get(freezeOf(parcel).reference) ?? [])) {
      passed.push({
        id: earned.id,
        route: "passed",
        paidAt: earned.assetId === CASH ? null : now,
        shares: fromUnits(truncateToWhole((toUnits(earned.shares) * returned) / quantity)),
        amount: fromUnits((toUnits(earned.amount) * returned) / quantity),
      });
    }
  }
  await rerouteEntitlements(tx, wholes);
  await rerouteParts(tx, parts);
}
