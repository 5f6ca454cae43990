/** A yielding lock is a settlement lock that gives way to a court's freeze. */
export type HoldKind = "settlement_lock" | "yielding_lock" | "pledge" | "judicial_freeze" | "restriction";
