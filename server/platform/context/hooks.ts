import type { SQL, SQLWrapper } from "drizzle-orm";
import type { Market, Product } from "@/lib/choices";
import type { Doubt } from "@/lib/effect";
import type { Refusal } from "@/lib/refusal";
import type { DedicationName, EntryKind } from "@/lib/rulebooks";
import type { Text } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { Units } from "@/server/engine/money";

// What the ledger and the register ask of the rulebooks, which they may not import. The answers come from the
// manifests, which the context of every request and step carries as `ctx.rulebooks`.

export type DedicatedAccount = { id: number; dedicatedTo: DedicationName | null };

/** A part of a dedicated account's holding, and the account that its entitlements belong to. */
export type BeneficialPart = {
  reference: string;
  accountId: number;
  quantity: Units;
  /** The kind of entry under which its bonus shares move on to that account. With none, all that it earns is retained. */
  passedAs: EntryKind | undefined;
};

/** One kind of business that can be unfinished, such as a fund order or a contract. It owns commitments and locks. */
export type Owner = {
  /** In the plural, for a refusal that says what is pending. */
  label: Text;
  /** A query for `(reference, account, asset)`: each unfinished record, with each place that it names. See `openRows`. */
  open: (today: IsoDate) => SQL;
  /** Whether it stores commitments or places locks, under those references. */
  reserves?: boolean;
  /**
   * Whether its commitments give way to a trade that settles before it. That suits a trade which is not checked when it
   * is received, and simply fails if it is short on its day.
   */
  yieldsToEarlierTrades?: boolean;
  /** A query with the columns of `openCommitments`, for business too numerous to store its commitments. */
  implicit?: SQL;
  /** Whether it fails if the link between a holder's two accounts is removed first. */
  needsLink?: boolean;
  /** The rule under which it freezes cash. */
  article?: Text;
};

/** The register's own commands that a rulebook may take over for its securities. */
export type RegisterCommand = "fund_dividend" | "move_between_units";

export type SecurityClass = { product: Product; isEtf: boolean };

export type NonTradeTransfer = {
  security: SecurityClass & { id: number };
  reference: string;
  accountIds: [from: number, to: number];
};

/** Shares that a court takes from under its freeze, which is numbered `holdNo`. */
export type Seizure = { account: DedicatedAccount; assetId: number; holdNo: string; quantity: Units };

/** Refuses or doubts a trade that is still to be settled, or repurchased, at the end of each day up to `lastOpenDay`. */
export type TradeCheck = (trade: {
  security: { id: number; code: string };
  tradeDate: IsoDate;
  lastOpenDay: IsoDate;
}) => Doubt | undefined;

type ActionTerms = { id: number; perShare: string; recordDate: IsoDate; paymentDate: IsoDate | null };

/** The operator corrects a corporate action, or with no `after` cancels it. `message` says so, for a notice. */
export type ActionChange = { before: ActionTerms; after: ActionTerms | undefined; message: Text };

export type RulebookHooks<Context> = {
  owners: Owner[];
  /** A query for one amount: the cash that it has in escrow, by its own records. `verify` compares it with the ledger. */
  owedFromEscrow?: SQL;
  /** What else `verify` is to prove of its records. Each selects the rows that make its statement false. */
  checks?: { key: string; statement: Text; breaches: () => SQL }[];
  /** The exchanges on which a firm may sell funds, if it keeps that on record for the firm. */
  salesExchanges?: (ctx: Context, orgId: number) => Promise<Market[] | undefined>;
  /** Whether off-exchange lots of this security keep their dates through a non-trade transfer. */
  keepsLotDates?: (ctx: Context, assetId: number) => Promise<boolean>;
  /** Those of its securities whose net sales today take the newest lots first. Any other sale takes the oldest. */
  soldNewestFirst?: (ctx: Context) => Promise<number[]>;
  /** Charges its fee for a non-trade transfer, if it has one for that security, and says so. */
  chargeNonTradeTransfer?: (ctx: Context, transfer: NonTradeTransfer) => Promise<Text | undefined>;
  /** Does what was waiting for cash in that account, such as returning withheld shares, and says so. */
  afterPayIn?: (ctx: Context, accountId: number) => Promise<Text | undefined>;
  /** Where it has a command of its own for that security, a refusal that points to it. */
  takesOver?: (command: RegisterCommand, security: SecurityClass) => Refusal | undefined;
  /** Called before the change is stored, for a rulebook that entered the action itself. It may refuse. */
  followActionChange?: (ctx: Context, change: ActionChange) => Promise<void>;
  /** Whose a dedicated account's holding really is, for its entitlements. */
  beneficialParts?: (ctx: Context, account: DedicatedAccount, assetId: number) => Promise<BeneficialPart[]>;
  /** Its own check of the trades that another rulebook takes in, for those in its securities. */
  loadTradeCheck?: (ctx: Context) => Promise<TradeCheck>;
  /** Refuses a court's seizure from a holding whose shares cannot be counted out yet. */
  requireSeizable?: (ctx: Context, seizure: Seizure) => Promise<void>;
  /** Records whose shares a court is about to take, if the account holds them for this rulebook's business. */
  recordSeizure?: (ctx: Context, seizure: Seizure) => Promise<void>;
  /** For each of its funds that holds securities, the cash account that takes what they earn. */
  fundReserves?: (ctx: Context) => Promise<{ fundId: number; cashAccountId: number | null }[]>;
  /** A query for `(account, quantity)`: shares of a security that earn for an account which does not hold them yet. */
  sharesOwed?: (securityId: number) => SQL;
  /** A query for `(security, is a NAV, date, trade number, price)`: the latest prices that it knows. */
  recentPrices?: SQL;
  /** A predicate: whether the order behind this failed instruction is still queued for another attempt. */
  isQueuedForRetry?: (failed: { kind: SQLWrapper; reference: SQLWrapper }) => SQL;
};
