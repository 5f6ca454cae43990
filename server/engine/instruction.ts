import type { LotOrigin } from "@/lib/lots";
import type { EntryKind } from "@/lib/rulebooks";
import type { IsoDate } from "./dates";
import type { LotRule, LotSlice } from "./lots";
import { sumUnits, type Units } from "./money";

/** Cash is the asset numbered zero; every security has its own positive number. */
export const CASH = 0;

// The depository's own accounts have the same ids in every database.

/** The other side of all cash that is paid in or out. Its balance is minus the cash at the bank. */
export const BANK_ACCOUNT = 1;
/** The other side of all shares that are issued or cancelled. Its balance is minus the shares in issue. */
export const ISSUE_ACCOUNT = 2;
/** Takes fees, taxes and penalties. */
export const FEE_ACCOUNT = 3;
/** The central counterparty to exchange trades. */
export const CLEARING_ACCOUNT = 4;
/** Holds shares overnight while they move between the on-exchange and the off-exchange register. */
export const TRANSIT_ACCOUNT = 5;
/** Cash in the depository's care: subscriptions until registration, dividends until they are paid. */
export const ESCROW_ACCOUNT = 6;
/** 专用清偿账户: what is withheld from a participant in default. */
export const LIQUIDATION_ACCOUNT = 7;

/**
 * Accounts that only balance the others, so they keep no lots and may run negative. The clearing and transit accounts
 * return to zero once their queued instructions have settled, which `verify` checks.
 */
export const CONTRA_ACCOUNTS = [BANK_ACCOUNT, ISSUE_ACCOUNT, CLEARING_ACCOUNT, TRANSIT_ACCOUNT];

export const isContraAccount = (accountId: number): boolean => CONTRA_ACCOUNTS.includes(accountId);

export type PositionKey = { accountId: number; assetId: number };

export type Leg = PositionKey & {
  /** Positive into the account, negative out of it. */
  amount: Units;
  /** For securities coming in: the lot that they form. */
  lot?: { origin: LotOrigin; registeredOn: IsoDate; arrivedOn?: IsoDate };
  /** For securities going out. Without it, oldest first among those usable on the day. */
  take?: LotRule;
};

/** Legs that move together or not at all. They sum to zero for each asset. */
export type Instruction = { id?: number; kind: EntryKind; reference: string; legs: Leg[] };

export type Shortfall = PositionKey & { shortBy: Units };

export const cashLeg = (accountId: number, amount: Units): Leg => ({ accountId, assetId: CASH, amount });

export const payCash = ({ from, to, amount }: { from: number; to: number; amount: Units }): Leg[] => [
  cashLeg(from, -amount),
  cashLeg(to, amount),
];

type Delivery = { from: number; to: number; assetId: number; quantity: Units } & Pick<Leg, "lot" | "take">;

export const deliver = ({ from, to, assetId, quantity, lot, take }: Delivery): Leg[] => [
  { accountId: from, assetId, amount: -quantity, take },
  { accountId: to, assetId, amount: quantity, lot },
];

export type DatedShares = { registeredOn: IsoDate; quantity: Units };

export const datedShares = (slices: LotSlice[]): DatedShares[] =>
  slices.map(({ lot, quantity }) => ({ registeredOn: lot.registeredOn, quantity }));

type DatedDelivery = Pick<Delivery, "from" | "to" | "assetId" | "take"> & {
  lots: DatedShares[];
  origin: LotOrigin;
  arrivedOn?: IsoDate;
};

/** A delivery in which each lot keeps its date. */
export const deliverDated = ({ from, to, assetId, take, lots, origin, arrivedOn }: DatedDelivery): Leg[] => [
  { accountId: from, assetId, amount: -sumUnits(lots.map(({ quantity }) => quantity)), take },
  ...lots.map(({ registeredOn, quantity }) => ({
    accountId: to,
    assetId,
    amount: quantity,
    lot: { origin, registeredOn, arrivedOn },
  })),
];
