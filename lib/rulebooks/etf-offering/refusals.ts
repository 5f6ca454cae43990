export type EtfOfferingRefusalCode = "DOES_NOT_MATCH" | "NOT_NEEDED" | "NOT_RETURNED";
