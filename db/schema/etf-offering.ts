import { boolean, index, integer, jsonb, numeric, pgTable, text, unique } from "drizzle-orm/pg-core";
import type { Market } from "@/lib/choices";
import {
  etfOfferingOutcomes,
  type ParcelFault,
  parcelStatuses,
  type SubscriptionMethod,
  subscriptionStatuses,
} from "@/lib/rulebooks/etf-offering/choices";
import type { Text } from "@/lib/text";
import { amount, bigKey, day, moment, oneOf } from "./columns";
import { etfId } from "./etf";

export const etfOfferings = pgTable(
  "etf_offerings",
  {
    etfId: etfId().primaryKey(),
    startsOn: day().notNull(),
    /** The last day of the offering, which the guide calls L. */
    endsOn: day().notNull(),
    methods: text().array().$type<SubscriptionMethod[]>().notNull(),
    issuePrice: numeric().notNull(),
    /** As filed. It applies on days for which the operator has set no official rate. */
    interestRate: numeric().notNull(),
    interestToShares: boolean().notNull(),
    /** The dedicated account (认购专户) that holds Shenzhen securities subscribed in kind, until they go to the fund. */
    subscriptionAccountId: integer(),
    /** The filing number (申请书号): the first four digits of each Shanghai row's number. */
    filingNo: integer().unique(),
    lastDayRatio: numeric(),
    lastDayRatioAt: moment(),
    /** When the manager confirmed each list, by its step. */
    confirmed: jsonb().$type<Record<string, string>>().notNull().default({}),
    proceedsPaidAt: moment(),
    interestCredited: amount().notNull().default("0"),
    outcome: text().$type<keyof typeof etfOfferingOutcomes>(),
    /** Dates the news of a failure in the day files. A failure that they never reported has none. */
    failedAt: moment(),
  },
  (table) => [oneOf("etf_offerings_outcome", table.outcome, etfOfferingOutcomes)],
);

/** Subscriptions that brokers take online, in cash. */
export const etfSubscriptions = pgTable(
  "etf_subscriptions",
  {
    id: bigKey(),
    orderNo: text().notNull().unique(),
    etfId: integer().notNull(),
    orgId: integer().notNull(),
    reference: text(),
    managerOrgId: integer().notNull(),
    participantOrgId: integer().notNull(),
    cashAccountId: integer().notNull(),
    accountId: integer().notNull(),
    account: text().notNull(),
    subAccount: text().notNull(),
    /** The day of the order, which the guide calls N. Its cash is due on `dueOn`, the next trading day. */
    date: day().notNull(),
    dueOn: day().notNull(),
    shares: amount().notNull(),
    amount: amount().notNull(),
    status: text().$type<keyof typeof subscriptionStatuses>().notNull(),
    validShares: amount(),
    validAmount: amount(),
    interest: amount(),
    interestShares: amount(),
  },
  (table) => [
    unique("etf_subscriptions_reference").on(table.orgId, table.reference),
    index().on(table.etfId, table.status),
    index().on(table.cashAccountId, table.status),
    oneOf("etf_subscriptions_status", table.status, subscriptionStatuses),
  ],
);

/** A subscriber whose identity the manager asked to have checked against the register, and the result. */
export const identityChecks = pgTable(
  "identity_checks",
  {
    id: bigKey(),
    etfId: etfId(),
    managerOrgId: integer().notNull(),
    account: text().notNull(),
    shanghaiAccount: text().notNull(),
    /** As the register has them, and only where the manager already knew the identity number. */
    shenzhenName: text(),
    shanghaiName: text(),
    shenzhenIdNumber: text(),
    shanghaiIdNumber: text(),
    difference: jsonb().$type<Text>(),
  },
  (table) => [unique("identity_checks_once").on(table.etfId, table.account, table.shanghaiAccount)],
);

/** One security that one account subscribes. */
export const subscribedParcels = pgTable(
  "subscribed_parcels",
  {
    id: bigKey(),
    etfId: etfId(),
    managerOrgId: integer().notNull(),
    market: text().$type<Market>().notNull(),
    serialNo: text(),
    account: text().notNull(),
    subAccount: text(),
    security: text().notNull(),
    quantity: amount().notNull(),
    lapsesOn: day(),
    /* Absent from a flawed row. */
    orgId: integer(),
    accountId: integer(),
    assetId: integer(),
    fault: text().$type<ParcelFault>(),
    status: text().$type<keyof typeof parcelStatuses>().notNull(),
    transferred: amount(),
  },
  (table) => [
    index().on(table.etfId),
    index().on(table.accountId),
    oneOf("subscribed_parcels_status", table.status, parcelStatuses),
  ],
);

/** The shares subscribed offline, from the last data file of them (RG) that was approved. */
export const offlineShares = pgTable(
  "offline_shares",
  {
    id: bigKey(),
    etfId: etfId(),
    managerOrgId: integer().notNull(),
    method: text().$type<SubscriptionMethod>().notNull(),
    accountId: integer().notNull(),
    account: text().notNull(),
    subAccount: text().notNull(),
    holderName: text().notNull(),
    idNumber: text().notNull(),
    shares: amount().notNull(),
  },
  (table) => [index().on(table.etfId)],
);
