import type { HoldKind } from "@/lib/lots";
/** A tier includes its lower bound, and has a rate or a fixed fee. */
export type PurchaseTier = { fromAmount: string; rate?: string; fixedFee?: string };

export type RedemptionTier = { fromDays: number; rate: string };

export type FundTerms = {
  purchaseFees: PurchaseTier[];
  redemptionFees: RedemptionTier[];
  /** Where absent, the on-exchange tiers serve off-exchange too. */
  offExchangePurchaseFees?: PurchaseTier[];
  offExchangeRedemptionFees?: RedemptionTier[];
  /** Both present for a Shenzhen fund that does not charge by actual holding time. */
  punitiveBelowDays?: number;
  punitiveRate?: string;
  /** Trading days from a redemption to the payment of its proceeds: the N of T+N. */
  redemptionCycle: number;
  lotOrder: "fifo" | "lifo";
  holdingEnd: "confirmation" | "application";
  shareRounding: "half_up" | "truncate";
  minimumPurchase?: string;
  minimumHolding?: string;
  /** Whether off-exchange lots keep their dates through a non-trade transfer. */
  keepsLotDates?: boolean;
};

/** Which edition of the LOF guide an order's arithmetic follows. */
export type Edition = "2019" | "2024";

export type PurchaseWorking = {
  type: "purchase";
  edition: Edition;
  amount: string;
  rate?: string;
  fixedFee?: string;
  discount: string;
  nav: string;
  shareRounding: FundTerms["shareRounding"];
  fee: string;
  netAmount: string;
  /** Present on-exchange, where shares are cut to whole ones. */
  sharesBeforeTruncation?: string;
  shares: string;
  investedAmount: string;
  refund: string;
};

export type RedeemedLot = { registeredOn?: string; shares: string; holdingDays?: number; rate: string; fee: string };

export type RedemptionWorking = {
  type: "redemption";
  edition: Edition;
  nav: string;
  discount: string;
  holdingEnd?: { convention: FundTerms["holdingEnd"]; date: string };
  lots: RedeemedLot[];
  shares: string;
  grossAmount: string;
  fee: string;
  netAmount: string;
};

export type SubscriptionWorking = {
  type: "subscription";
  /** A subscription by shares pays its fee on top of their price. One by amount pays it out of the amount. */
  byShares: boolean;
  /** What was paid in, for the first-confirmed quantity. */
  paid: string;
  /** The yuan or shares that stand after the second confirmation. */
  valid: string;
  rate?: string;
  fixedFee?: string;
  discount: string;
  issuePrice: string;
  fee: string;
  netAmount: string;
  subscribedShares: string;
  /** Absent until registration. Without `days`, the manager set the figure. */
  interest?: {
    amount: string;
    base: string;
    rate: string;
    days?: number;
    /** Present where the rate changed during those days. `rate` is then the last one. */
    periods?: { rate: string; days: number }[];
    shares: string;
    refunded: boolean;
  };
  shares: string;
  refund: string;
};

export type OfferingTerms = {
  issuePrice: string;
  subscriptionFees: PurchaseTier[];
  offExchangeSubscriptionFees?: PurchaseTier[];
  interestRate: string;
  interestToShares: boolean;
};

/** Scaling turns a security into more or less of itself. Distribution adds shares of `target` beside it. */
export type ConversionRule = { security: string; method: "scale" | "distribute"; ratio: string; target?: string };

export type ConversionResult = ConversionRule & { holders: number; before: string; allotted: string };

/** The inputs and every intermediate figure of an order's arithmetic. */
export type OrderWorking = PurchaseWorking | RedemptionWorking | SubscriptionWorking;

/** Shares of one date of registration, as a record keeps them. */
export type StoredLot = { registeredOn: string; shares: string };

/** Shares that were taken out of a pledge, a freeze or a restriction. `isEmptied` says that it then held no more. */
export type LiftedHold = { kind: HoldKind; reference: string; shares: string; isEmptied: boolean };
