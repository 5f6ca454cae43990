import type { Use } from "@/lib/lots";
import type { SettlementMode } from "@/lib/rulebooks/etf/choices";
import { toUnits } from "@/server/engine/money";
import { type Parcel, parcelOrigin } from "@/server/rulebooks/etf/settlement/legs";
import type { Commitment } from "@/server/settlement/commitments/record";
import type { EtfOrder } from "./orders";

type Claiming = Pick<EtfOrder, "type" | "mode" | "accountId" | "etfId" | "shares">;

/**
 * Which of an account's shares a redemption may take. "redeem" includes those bought today, which are delivered on T+1,
 * so it suits only a net or gross redemption that settles on T+1 too. Any other needs shares that are already there.
 */
export const redemptionUse = ({ shares, lag }: SettlementMode): Use =>
  lag === 1 && shares !== "confirmed" ? "redeem" : "settle";

/** What an accepted order will take from each holding, and what it adds that can be used on the same day. */
export function commitmentsOf(order: Claiming, parcels: Parcel[]): Commitment[] {
  const { type, mode, accountId, etfId } = order;
  const shares = { accountId, assetId: etfId, quantity: toUnits(order.shares) };
  const commitments: Commitment[] = [];
  if (type === "redemption") commitments.push({ ...shares, use: redemptionUse(mode) });
  else if (mode.shares === "net") commitments.push({ ...shares, origin: "created" });

  for (const { from, to, assetId, quantity } of parcels) {
    commitments.push({ accountId: from, assetId, quantity, use: "create" });
    if (mode.basket === "evening") commitments.push({ accountId: to, assetId, quantity, origin: parcelOrigin(order) });
  }
  return commitments;
}
