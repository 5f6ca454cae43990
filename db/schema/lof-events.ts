import { sql } from "drizzle-orm";
import { boolean, index, integer, jsonb, numeric, pgTable, primaryKey, text, unique } from "drizzle-orm/pg-core";
import type { FileVersion } from "@/lib/jrt0017-versions";
import {
  type ConversionStatus,
  conversionStatuses,
  type DividendMethod,
  type OutgoingFileType,
  type Registrar,
  type TransferFailure,
  type TransferKind,
  type TransferStatus,
  transferFailures,
  transferStatuses,
} from "@/lib/rulebooks/lof/choices";
import type { ConversionResult, ConversionRule, LiftedHold, StoredLot } from "@/lib/rulebooks/lof/types";
import type { Text } from "@/lib/text";
import { orgId } from "./access";
import { amount, bigId, bigKey, bytea, day, moment, oneOf } from "./columns";
import { corporateActions } from "./corporate-actions";
import { funds } from "./lof";

const fundId = () =>
  integer()
    .notNull()
    .references(() => funds.id);

/** Orders that move shares and no cash: custody transfers, collateral moves, splits and merges. */
export const lofTransfers = pgTable(
  "lof_transfers",
  {
    id: bigKey(),
    orderNo: text().notNull().unique(),
    orgId: orgId().notNull(),
    reference: text(),
    fundId: fundId(),
    kind: text().$type<TransferKind>().notNull(),
    accountId: integer().notNull(),
    account: text().notNull(),
    subAccount: text().notNull(),
    targetOrgId: orgId().notNull(),
    targetAccountId: integer().notNull(),
    targetAccount: text().notNull(),
    targetSubAccount: text().notNull(),
    quantity: amount().notNull(),
    /** It rests on a Shanghai purchase of the same day, and has no commitment. */
    boughtToday: boolean().notNull().default(false),
    applicationDate: day().notNull(),
    placedAt: moment().notNull(),
    status: text().$type<TransferStatus>().notNull(),
    reason: jsonb().$type<Text>(),
    /** The code behind `reason`. One that is still in transit has it once it is bound to fail. */
    failure: text().$type<TransferFailure>(),
    lots: jsonb().$type<StoredLot[]>(),
    /** From then until `finishedAt`, the transit account stands open by its shares. */
    inTransitFrom: moment(),
    /** A transfer between the registers takes two days. This is the queued instruction that completes it. */
    instructionId: bigId(),
    finishedAt: moment(),
  },
  (table) => [
    unique("lof_transfers_reference").on(table.orgId, table.reference),
    index().on(table.orgId, table.id),
    index().on(table.targetOrgId, table.id),
    index().on(table.status),
    index("lof_transfers_through_transit")
      .on(table.accountId, table.fundId)
      .where(sql`${table.inTransitFrom} is not null`),
    oneOf("lof_transfers_status", table.status, transferStatuses),
    oneOf("lof_transfers_failure", table.failure, transferFailures),
  ],
);

/** Without a row, an account takes cash. */
export const dividendChoices = pgTable(
  "dividend_choices",
  {
    accountId: integer().notNull(),
    fundId: fundId(),
    method: text().$type<DividendMethod>().notNull(),
    chosenAt: moment().notNull(),
  },
  (table) => [primaryKey({ columns: [table.accountId, table.fundId] })],
);

/** What a LOF adds to the corporate action that is its dividend. That has the dates, the rate and the status. */
export const dividends = pgTable("dividends", {
  id: bigKey(),
  fundId: fundId(),
  actionId: bigId()
    .notNull()
    .unique("dividends_action")
    .references(() => corporateActions.id, { onDelete: "cascade" }),
  /** The record date, unless the market was closed that day. */
  recordedOn: day(),
  reinvestmentNav: numeric(),
  cashTotal: amount(),
  /** Its keepers have been told, on the evening before it is paid. */
  isCleared: boolean().notNull().default(false),
});

export const conversions = pgTable(
  "conversions",
  {
    id: bigKey(),
    fundId: fundId(),
    baseDay: day().notNull(),
    processingDay: day().notNull(),
    status: text().$type<ConversionStatus>().notNull(),
    rules: jsonb().$type<ConversionRule[]>(),
    /** Seeds the draw among holders whose fractions of a share are equal, so that the result can be repeated. */
    seed: text().notNull(),
    results: jsonb().$type<ConversionResult[]>(),
    confirmedAt: moment(),
  },
  (table) => [oneOf("conversions_status", table.status, conversionStatuses)],
);

const conversionId = () =>
  bigId()
    .notNull()
    .references(() => conversions.id);

/** Each off-exchange adjustment that a manager has sent, with what is needed to reverse it if its conversion lapses. */
export const conversionAdjustments = pgTable(
  "conversion_adjustments",
  {
    id: bigKey(),
    conversionId: conversionId(),
    accountId: integer().notNull(),
    change: amount().notNull(),
    /** The lots that it made or took from. Empty for one that was booked before these were recorded. */
    lots: jsonb().$type<StoredLot[]>().notNull(),
    liftedHolds: jsonb().$type<LiftedHold[]>().notNull(),
    bookedAt: moment().notNull(),
  },
  (table) => [index().on(table.conversionId, table.accountId)],
);

/** The off-exchange holdings that a processed conversion has yet to adjust. A row goes when its holding is adjusted. */
export const unconvertedHoldings = pgTable(
  "unconverted_holdings",
  {
    accountId: integer().notNull(),
    fundId: integer().notNull(),
    conversionId: conversionId(),
    sharesBefore: amount().notNull(),
  },
  (table) => [primaryKey({ columns: [table.accountId, table.fundId] })],
);

/** Each record of a distributor's 01 and 03 files, and what became of it. */
export const fileRecords = pgTable(
  "file_records",
  {
    id: bigKey(),
    orgId: orgId().notNull(),
    registrar: text().notNull(),
    fileType: text().notNull(),
    date: day().notNull(),
    serialNo: text().notNull(),
    businessCode: text().notNull(),
    /** The record's filled fields, which its answer repeats. */
    fields: jsonb().$type<Record<string, string>>().notNull(),
    returnCode: text().notNull(),
    reason: jsonb().$type<Text>(),
    /** Set where it became an order, whose own outcome is then its answer. */
    orderNo: text(),
    /** Of the record as it was sent, by which it is known if it comes again. */
    fingerprint: text(),
    /** A rejected record that came again on the same day. Only the later one is answered. */
    superseded: boolean().notNull().default(false),
  },
  (table) => [index().on(table.orgId, table.date), index().on(table.orgId, table.serialNo), index().on(table.orderNo)],
);

/** Each JR/T 0017 file that went out to a distributor. */
export const sentFundFiles = pgTable(
  "sent_fund_files",
  {
    orgId: orgId().notNull(),
    date: day().notNull(),
    registrar: text().$type<Registrar>().notNull(),
    fileType: text().$type<OutgoingFileType>().notNull(),
    version: text().$type<FileVersion>().notNull(),
    /** Compressed, and empty for a file that has none. */
    records: bytea().notNull(),
  },
  (table) => [primaryKey({ columns: [table.orgId, table.date, table.registrar, table.fileType] })],
);
