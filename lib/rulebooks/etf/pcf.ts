import type { componentMarkets, substituteFlags } from "./choices";

export type PcfComponent = {
  code: string;
  market: keyof typeof componentMarkets;
  name?: string;
  quantity: string;
  flag: keyof typeof substituteFlags;
  premiumRatio: string;
  creationCash: string;
  redemptionCash: string;
};

export const pcfLimits = [
  "creationLimit",
  "redemptionLimit",
  "creationLimitPerUser",
  "redemptionLimitPerUser",
  "netCreationLimit",
  "netRedemptionLimit",
  "netCreationLimitPerUser",
  "netRedemptionLimitPerUser",
] as const;

/** 申购赎回清单. Cash figures are for one creation unit, and a limit of 0 is no limit. */
export type Pcf = Record<(typeof pcfLimits)[number], string> & {
  creationUnit: string;
  creationOpen: boolean;
  redemptionOpen: boolean;
  estimatedCash: string;
  maxCashRatio: string;
  previousDay: string;
  cashDifference: string;
  navPerUnit: string;
  nav: string;
  components: PcfComponent[];
};
