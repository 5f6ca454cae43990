import type { IsoDate } from "@/server/engine/dates";
import { deliver, type Instruction, ISSUE_ACCOUNT, type Leg, type PositionKey } from "@/server/engine/instruction";
import type { LotRule } from "@/server/engine/lots";
import type { Units } from "@/server/engine/money";
import { type Fund, termsOn } from "@/server/rulebooks/lof/funds/funds";
import type { Adjustment } from "./plan";

export const adjustmentCause = ({
  fund,
  conversion,
}: Pick<Adjustment, "fund" | "conversion">): Omit<Instruction, "legs"> => ({
  kind: "lof.adjustment",
  reference: `${fund.code}/${conversion.baseDay}`,
});

export const reductionRule = (fund: Fund, today: IsoDate, lotDate?: IsoDate): LotRule => ({
  usableOn: today,
  order: termsOn(fund, today).lotOrder,
  use: "encumber",
  registeredOn: lotDate,
});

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
  const take = reductionRule(fund, today, lotDate);
  return deliver({ from: accountId, to: ISSUE_ACCOUNT, assetId, quantity: -change, take });
}
