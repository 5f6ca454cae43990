import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { boolean, check, index, integer, json, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import type { HoldKind, LotOrigin, Use } from "@/lib/lots";
import type { EntryKind } from "@/lib/rulebooks";
import { amount, bigId, bigKey, day, moment } from "./columns";

// These tables are written in bulk, so they carry no foreign keys; `verify` proves that they agree.

export const instructions = pgTable("instructions", {
  id: bigKey(),
  kind: text().$type<EntryKind>().notNull(),
  reference: text().notNull(),
  /** `json` is stored as text, which is cheaper than `jsonb` to write and to read back whole. */
  legs: json().notNull(),
});

/** Instructions that wait for the timetable. A row leaves when its instruction gets an outcome. */
export const settlementQueue = pgTable(
  "settlement_queue",
  {
    instructionId: bigId().primaryKey(),
    batch: text().notNull(),
    settleOn: day().notNull(),
    /** A batch runs in the byte order of this text. */
    sequence: text().notNull(),
  },
  (table) => [index().on(table.batch, table.settleOn)],
);

/** Whether each instruction settled or failed. The primary key allows one outcome, so none can settle twice. */
export const outcomes = pgTable("outcomes", {
  instructionId: bigId().primaryKey(),
  settled: boolean().notNull(),
  /** The net instruction that moved the money in its place. */
  nettedInto: bigId(),
  at: moment().notNull(),
});

// Written into the statement's text, since PostgreSQL uses a partial index only where it can see that its predicate holds.
const CASH_ASSET = sql.raw("0");
/** The special liquidation account. The ids below it are the depository's accounts that hold nothing for anyone. */
const FIRST_HOLDER_ACCOUNT = sql.raw("7");

/** The predicate of the indexes of holdings. It leaves out cash and the contra accounts, which are most of the journal. */
export const isOfHolding = ({ assetId, accountId }: Record<"assetId" | "accountId", SQLWrapper>): SQL =>
  sql`${assetId} <> ${CASH_ASSET} and ${accountId} >= ${FIRST_HOLDER_ACCOUNT}`;

export const entries = pgTable(
  "entries",
  {
    id: bigKey(),
    instructionId: bigId().notNull(),
    accountId: integer().notNull(),
    assetId: integer().notNull(),
    amount: amount().notNull(),
    balanceAfter: amount().notNull(),
    // Copied from the instruction, which names the counterparty's accounts and so is closed to tenants.
    kind: text().$type<EntryKind>().notNull(),
    reference: text().notNull(),
    at: moment().notNull(),
  },
  (table) => [
    index().on(table.accountId, table.assetId, table.id),
    // For a manager's view of its funds, and a keeper's of its clients.
    index("entries_by_security").on(table.assetId, table.at, table.id, table.accountId).where(isOfHolding(table)),
    index("entries_of_holdings").on(table.id, table.accountId).where(isOfHolding(table)),
  ],
);

export const balances = pgTable(
  "balances",
  { accountId: integer().notNull(), assetId: integer().notNull(), balance: amount().notNull() },
  (table) => [primaryKey({ columns: [table.accountId, table.assetId] }), index().on(table.assetId, table.accountId)],
);

export const lots = pgTable(
  "lots",
  {
    id: bigKey(),
    accountId: integer().notNull(),
    assetId: integer().notNull(),
    registeredOn: day().notNull(),
    arrivedOn: day().notNull(),
    origin: text().$type<LotOrigin>().notNull(),
    quantity: amount().notNull(),
  },
  (table) => [index().on(table.accountId, table.assetId), check("lots_positive", sql`${table.quantity} > 0`)],
);

export const holds = pgTable(
  "holds",
  {
    id: bigKey(),
    lotId: bigId().notNull(),
    accountId: integer().notNull(),
    assetId: integer().notNull(),
    kind: text().$type<HoldKind>().notNull(),
    reference: text().notNull(),
    quantity: amount().notNull(),
  },
  (table) => [
    index().on(table.accountId, table.assetId),
    index().on(table.lotId),
    check("holds_positive", sql`${table.quantity} > 0`),
  ],
);

/** An overdraft that net settlement began or deepened. `server/settlement/defaults.ts` works out what is left of it. */
export const defaults = pgTable(
  "defaults",
  {
    id: bigKey(),
    accountId: integer().notNull(),
    date: day().notNull(),
    /** The account's whole overdraft after that net, and the part of it that this net added. */
    overdraft: amount().notNull(),
    amount: amount().notNull(),
    curedAt: moment(),
  },
  (table) => [index().on(table.accountId, table.date)],
);

/**
 * What each owner, named by `reference`, will take from a position (`use`) or add to it (`origin`), cash included.
 * An exchange trade has no row: it is its own commitment.
 */
export const commitments = pgTable(
  "commitments",
  {
    reference: text().notNull(),
    accountId: integer().notNull(),
    assetId: integer().notNull(),
    quantity: amount().notNull(),
    use: text().$type<Use>(),
    origin: text().$type<LotOrigin>(),
    lotDate: day(),
  },
  (table) => [index().on(table.accountId), index().on(table.reference)],
);

/** One link of the hash chain: the entries and audit rows up to these ids, since the link before. */
export const daySeals = pgTable("day_seals", {
  date: day().primaryKey(),
  at: moment().notNull(),
  lastEntryId: bigId().notNull(),
  lastAuditId: bigId().notNull(),
  /** Every instruction with a lower id had its outcome at this close, so later checks can start from here. */
  firstOpenInstructionId: bigId().notNull(),
  hash: text().notNull(),
});
