/** A yielding lock is a settlement lock that gives way to a court's freeze. */
export type HoldKind = "settlement_lock" | "yielding_lock" | "pledge" | "judicial_freeze" | "restriction";

/** What an investor may order done with shares. */
export const orderedUses = ["sell", "redeem", "transfer", "split", "merge", "create"] as const;

/**
 * What shares are wanted for. Beside what an investor can order, there are two uses of the depository's own:
 * `settle` delivers for an order that was checked when it was placed, and `encumber` places a hold or makes a
 * correction, which may touch a lot even before it has arrived.
 */
export type Use = (typeof orderedUses)[number] | "settle" | "encumber";

/** How a lot came into its account. That decides what it can be used for on its first day. */
export type LotOrigin =
  | "opening"
  | "trade"
  | "allotment"
  | "purchase"
  | "transfer"
  | "bought_in_shenzhen"
  | "bought_etf"
  | "created"
  | "redeemed"
  | "bought_in_shanghai"
  | "split"
  | "merge";
