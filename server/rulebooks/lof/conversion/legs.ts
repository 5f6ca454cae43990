import type { IsoDate } from "@/server/engine/dates";
import { deliver, ISSUE_ACCOUNT, type Leg, type PositionKey } from "@/server/engine/instruction";
import type { Units } from "@/server/engine/money";
import { type Fund, termsOn } from "@/server/rulebooks/lof/funds/funds";

/**
 * Issues shares to an account if `change` is positive, and cancels them if it is negative. New shares are dated `lotDate`,
 * or else today. Cancelled ones come from the lot of `lotDate`, or else from the lots in the fund's redemption order.
 */
export function changeLegs(
  fund: Fund,
  today: IsoDate,
  { accountId, assetId, change }: PositionKey & { change: Units },
  lotDate?: IsoDate,
): Leg[] {
  if (change > 0n)
    return deliver({
      from: ISSUE_ACCOUNT,
      to: accountId,
      assetId,
      quantity: change,
      lot: { origin: "allotment", registeredOn: lotDate ?? today },
    });
  const take = {
    usableOn: today,
    order: termsOn(fund, today).lotOrder,
    use: "encumber",
    registeredOn: lotDate,
  } as const;
  return deliver({ from: accountId, to: ISSUE_ACCOUNT, assetId, quantity: -change, take });
}
