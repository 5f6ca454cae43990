export type EtfOfferingRefusalCode = "DOES_NOT_MATCH" | "NO_EXCHANGE_PERMISSION" | "NOT_NEEDED" | "NOT_RETURNED";
