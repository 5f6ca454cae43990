import type { IsoDate } from "./dates";
import type { LotOrigin, LotRule } from "./lots";
import type { Units } from "./money";

/** Cash is the asset numbered zero; every security has its own positive number. */
export const CASH = 0;

/** The depository's own accounts, the same in every database. */
export const BANK_ACCOUNT = 1;
export const ISSUE_ACCOUNT = 2;
export const FEE_ACCOUNT = 3;

/** The ledger's edge: these mirror the cash at the bank and the shares in issue, so they run negative. */
export const isContraAccount = (accountId: number): boolean =>
  accountId === BANK_ACCOUNT || accountId === ISSUE_ACCOUNT;

export type PositionKey = { accountId: number; assetId: number };

export type Leg = PositionKey & {
  /** Positive into the account, negative out of it. */
  amount: Units;
  /** For securities coming in: the lot that they form. */
  lot?: { origin: LotOrigin; registeredOn: IsoDate };
  /** For securities going out. Without it, oldest first among those usable on the day. */
  take?: LotRule;
};

/** Legs that move together or not at all. They sum to zero for each asset. */
export type Instruction = { id?: number; kind: string; reference: string; legs: Leg[] };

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
