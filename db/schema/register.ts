import {
  boolean,
  index,
  integer,
  jsonb,
  numeric,
  pgTable,
  pgView,
  primaryKey,
  text,
  unique,
} from "drizzle-orm/pg-core";
import {
  type AccountKind,
  accountStatuses,
  type EncumbranceKind,
  type Fee,
  type feeBases,
  type feePayers,
  type Market,
  type Product,
  type RiskMeasureKind,
} from "@/lib/choices";
import type { DedicationName, EntryKind, FeeChannel } from "@/lib/rulebooks";
import type { Text } from "@/lib/text";
import { orgId } from "./access";
import { amount, bigId, bigKey, day, moment, oneOf } from "./columns";

export const securities = pgTable(
  "securities",
  {
    id: integer().primaryKey().generatedAlwaysAsIdentity(),
    market: text().$type<Market>().notNull(),
    code: text().notNull(),
    name: text().notNull(),
    product: text().$type<Product>().notNull(),
    parValue: amount().notNull(),
    /** Whether the exchange trades it. */
    listed: boolean().notNull().default(true),
    isEtf: boolean().notNull().default(false),
  },
  (table) => [unique().on(table.market, table.code)],
);

/**
 * A place where the ledger keeps balances. An investor's number has one row for each place that holds it:
 * one in Shanghai, one per custody unit in Shenzhen, one per distributor and trading account in the TA.
 */
export const accounts = pgTable(
  "accounts",
  {
    id: integer().primaryKey().generatedByDefaultAsIdentity({ startWith: 100 }),
    kind: text().$type<AccountKind>().notNull(),
    market: text().$type<Market>(),
    /** An open-fund account is in no exchange's register, and has this in place of `market` once it is linked or used. */
    fundMarket: text().$type<Market>(),
    number: text().notNull(),
    /** The trading unit, custody unit or trading account; empty for settlement accounts. */
    subAccount: text().notNull().default(""),
    /** When it joined its keeper's first unit, if it was opened before the keeper had one. */
    unitJoinedAt: moment(),
    name: text().notNull(),
    idNumber: text(),
    /** Who keeps it: the broker, bank or distributor, or the owner of a settlement account. */
    orgId: orgId(),
    /** The qualified investor that owns a securities account kept by another. */
    investorOrgId: orgId(),
    /** The fund whose own reserve this is. */
    fundId: integer().references(() => securities.id),
    contact: text(),
    status: text().$type<keyof typeof accountStatuses>().notNull().default("open"),
    openedOn: day(),
    /** Whether it is barred from being designated to another broker (限制转指定). */
    designationBarred: boolean().notNull().default(false),
    suitsStructuredFunds: boolean().notNull().default(false),
    /** Set on a Shenzhen fund account (深圳基金账户), which holds funds and no stock. */
    fundsOnly: boolean().notNull().default(false),
    /** The one business that may use it. */
    dedicatedTo: text().$type<DedicationName>(),
  },
  (table) => [
    unique("accounts_place").on(table.number, table.orgId, table.subAccount),
    index().on(table.orgId, table.kind),
    index().on(table.investorOrgId),
    oneOf("accounts_status", table.status, accountStatuses),
  ],
);

/** Pairs a holder's on-exchange securities account with its off-exchange fund account (场内外账户对应关系). */
export const accountLinks = pgTable("account_links", {
  securitiesAccount: text().primaryKey(),
  fundAccount: text().notNull(),
  linkedOn: day().notNull(),
});

/** Which participant settles for a unit, from which day. */
export const tradingUnits = pgTable(
  "trading_units",
  {
    market: text().$type<Market>().notNull(),
    code: text().notNull(),
    effectiveFrom: day().notNull(),
    orgId: orgId().notNull(),
    participantOrgId: orgId().notNull(),
  },
  (table) => [primaryKey({ columns: [table.market, table.code, table.effectiveFrom] })],
);

export const feeRates = pgTable(
  "fee_rates",
  {
    fee: text().$type<Fee>().notNull(),
    market: text().$type<Market>().notNull(),
    product: text().$type<Product>().notNull(),
    channel: text().$type<FeeChannel>().notNull(),
    effectiveFrom: day().notNull(),
    rate: numeric().notNull(),
    payer: text().$type<keyof typeof feePayers>().notNull(),
    basis: text().$type<keyof typeof feeBases>().notNull(),
    cap: amount(),
  },
  (table) => [primaryKey({ columns: [table.fee, table.market, table.product, table.channel, table.effectiveFrom] })],
);

/** The official annual rate on demand deposits, from each day on which it changed. */
export const depositRates = pgTable("deposit_rates", { effectiveFrom: day().primaryKey(), rate: numeric().notNull() });

export const cashMovements = pgTable(
  "cash_movements",
  {
    id: bigKey(),
    accountId: integer()
      .notNull()
      .references(() => accounts.id),
    amount: amount().notNull(),
    bankReference: text(),
    at: moment().notNull(),
  },
  (table) => [unique("cash_movements_once").on(table.accountId, table.bankReference)],
);

/** A pledge or a judicial freeze. Its shares are the ledger's holds under its number. */
export const encumbrances = pgTable(
  "encumbrances",
  {
    id: bigKey(),
    number: text().notNull().unique(),
    kind: text().$type<EncumbranceKind>().notNull(),
    accountId: integer()
      .notNull()
      .references(() => accounts.id),
    assetId: integer()
      .notNull()
      .references(() => securities.id),
    /** The pledgee, or the court. */
    beneficiary: text().notNull(),
    documentNo: text().notNull(),
  },
  (table) => [index().on(table.accountId)],
);

export const encumbranceChanges = pgTable(
  "encumbrance_changes",
  {
    id: bigKey(),
    encumbranceId: bigId()
      .notNull()
      .references(() => encumbrances.id),
    // The account and keeper at the time, so that each keeper's history stays its own after a change of designation.
    accountId: integer().notNull(),
    assetId: integer().notNull(),
    reference: text().notNull(),
    /** Positive when placed; negative when released, seized or converted away. */
    quantity: amount().notNull(),
    at: moment().notNull(),
  },
  (table) => [index().on(table.encumbranceId), index().on(table.accountId)],
);

/** Measures against a participant: those that the operator imposes, and the restriction that follows a default. */
export const riskMeasures = pgTable(
  "risk_measures",
  {
    id: bigKey(),
    orgId: orgId().notNull(),
    kind: text().$type<RiskMeasureKind>().notNull(),
    amount: amount(),
    comment: text(),
    at: moment().notNull(),
    endedAt: moment(),
  },
  (table) => [index().on(table.orgId)],
);

/** Formerly restricted shares on which their holder has yet to pay income tax. */
export const taxableShares = pgTable(
  "taxable_shares",
  {
    id: bigKey(),
    account: text().notNull(),
    assetId: integer().notNull(),
    quantity: amount().notNull(),
    cost: numeric().notNull(),
  },
  (table) => [index().on(table.account)],
);

export type CertificateContent = { lines: Text[]; columns: { label: Text; isFigure?: boolean }[]; rows: string[][] };

export const certificates = pgTable(
  "certificates",
  {
    id: bigKey(),
    number: text().notNull().unique(),
    orgId: orgId().notNull(),
    /** The fund's code. */
    subject: text().notNull(),
    title: jsonb().$type<Text>().notNull(),
    content: jsonb().$type<CertificateContent>().notNull(),
    at: moment().notNull(),
  },
  (table) => [index().on(table.orgId, table.id)],
);

/** A view of what commitments have frozen in each of a firm's accounts. A migration defines it. */
export const frozenCash = pgView("frozen_cash", {
  accountId: integer().notNull(),
  amount: amount().notNull(),
}).existing();

/** A view of a firm's own cash legs in the settlement queue, positive where it receives. A migration defines it. */
export const queuedCash = pgView("queued_cash", {
  accountId: integer().notNull(),
  batch: text().notNull(),
  kind: text().$type<EntryKind>().notNull(),
  settleOn: day().notNull(),
  amount: amount().notNull(),
}).existing();
