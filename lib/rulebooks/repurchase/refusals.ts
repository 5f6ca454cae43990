export type RepurchaseRefusalCode = "NOTHING_RETAINED" | "NOT_PROPRIETARY" | "NO_DEDICATED_ACCOUNT";
