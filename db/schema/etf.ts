import { sql } from "drizzle-orm";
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
  admissionStatuses,
  type BasketLine,
  type EtfMethod,
  type EtfOrderStatus,
  type EtfOrderType,
  type EtfType,
  etfOrderStatuses,
  type OtherResultKind,
  quotaStatuses,
  type SettlementMode,
} from "@/lib/rulebooks/etf/choices";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import type { Text } from "@/lib/text";
import { orgId } from "./access";
import { amount, bigId, bigKey, day, moment, oneOf } from "./columns";
import { corporateActions } from "./corporate-actions";
import { securities } from "./register";

export const etfs = pgTable("etfs", {
  id: integer()
    .primaryKey()
    .references(() => securities.id),
  code: text().notNull().unique(),
  name: text().notNull(),
  shortName: text().notNull(),
  type: text().$type<EtfType>().notNull(),
  managerOrgId: orgId().notNull(),
  custodianOrgId: orgId().notNull(),
  cashAccountId: integer(),
  shenzhenAccountId: integer(),
  shanghaiAccountId: integer(),
  /** The day on which its first shares were registered. Nothing is created or redeemed before it. */
  registeredOn: day(),
  /** From this day it takes cross-market orders in kind. */
  inKindFrom: day(),
  suspended: boolean().notNull().default(false),
  exitedOn: day(),
});

export const etfId = () =>
  integer()
    .notNull()
    .references(() => etfs.id);

export const etfBrokers = pgTable("etf_brokers", {
  orgId: orgId().primaryKey(),
  nettedCreation: boolean().notNull().default(false),
  crossMarketFrom: day(),
});

export const etfAgents = pgTable(
  "etf_agents",
  { etfId: etfId(), orgId: orgId().notNull(), effectiveFrom: day().notNull() },
  (table) => [primaryKey({ columns: [table.etfId, table.orgId] })],
);

/** Investors whom a manager has filed to create and redeem directly with it, and not through a broker. */
export const specificInvestors = pgTable(
  "specific_investors",
  {
    etfId: etfId(),
    shenzhenAccountId: integer().notNull(),
    shanghaiAccountId: integer().notNull(),
    account: text().notNull(),
    shanghaiAccount: text().notNull(),
    holderName: text().notNull(),
    orgId: orgId().notNull(),
    custodianOrgId: orgId().notNull(),
    managerOrgId: orgId().notNull(),
    effectiveFrom: day().notNull(),
  },
  (table) => [primaryKey({ columns: [table.etfId, table.shenzhenAccountId] })],
);

/** Accounts that a gold ETF's manager has matched with the gold exchange's. */
export const goldAccounts = pgTable(
  "gold_accounts",
  { etfId: etfId(), account: text().notNull(), goldAccount: text().notNull(), checkedAt: moment().notNull() },
  (table) => [primaryKey({ columns: [table.etfId, table.account] })],
);

export const pcfs = pgTable(
  "pcfs",
  { etfId: etfId(), tradingDay: day().notNull(), list: jsonb().$type<Pcf>().notNull(), sentAt: moment().notNull() },
  (table) => [primaryKey({ columns: [table.etfId, table.tradingDay] })],
);

export const etfOrders = pgTable(
  "etf_orders",
  {
    id: bigKey(),
    orderNo: text().notNull().unique(),
    /** The broker, or the manager for a specific investor. */
    orgId: integer().notNull(),
    reference: text(),
    managerOrgId: integer().notNull(),
    participantOrgId: integer().notNull(),
    cashAccountId: integer().notNull(),
    etfId: integer().notNull(),
    type: text().$type<EtfOrderType>().notNull(),
    method: text().$type<EtfMethod>().notNull(),
    /** How it settles, copied from the table of modes when it was accepted, so that a later change does not affect it. */
    mode: jsonb().$type<SettlementMode>().notNull(),
    accountId: integer().notNull(),
    account: text().notNull(),
    subAccount: text().notNull(),
    shanghaiAccountId: integer(),
    tradeDate: day().notNull(),
    placedAt: moment().notNull(),
    settlementDate: day().notNull(),
    shares: amount().notNull(),
    units: integer().notNull(),
    basket: jsonb().$type<BasketLine[]>().notNull(),
    cash: amount().notNull(),
    fee: amount().notNull(),
    /** The part of `fee` that the Shanghai reserve pays, for a cross-market order in kind. The Shenzhen one pays the rest. */
    shanghaiFee: amount().notNull().default("0"),
    shanghaiCashAccountId: integer(),
    estimatedCash: amount().notNull(),
    status: text().$type<EtfOrderStatus>().notNull(),
    reason: jsonb().$type<Text>(),
    /** The ETF's shares that did not move: withheld or short in a netted order, or unregistered in an uneven one. */
    undelivered: amount().notNull().default("0"),
    /**
     * Set only by a migration, on a cross-market order of which an earlier release had sent the clearing detail, or the
     * results too. Those records keep the form in which they were sent.
     */
    legacyRecords: text().$type<"clearing" | "all">(),
    tickNo: bigId(),
    tickedAt: moment(),
    confirmedAt: moment(),
    finishedAt: moment(),
  },
  (table) => [
    unique("etf_orders_reference").on(table.orgId, table.reference),
    index().on(table.orgId, table.id),
    index().on(table.managerOrgId, table.id),
    index().on(table.participantOrgId, table.id),
    index().on(table.etfId, table.tradeDate),
    index("etf_orders_open").on(table.id).where(sql`${table.finishedAt} is null`),
    oneOf("etf_orders_status", table.status, etfOrderStatuses),
  ],
);

/** A view that shows a custodian the booked orders in its own ETFs, without whose they are. A migration defines it. */
export const keptEtfOrders = pgView("kept_etf_orders", {
  id: bigId().notNull(),
  orderNo: text().notNull(),
  etfId: integer().notNull(),
  type: text().$type<EtfOrderType>().notNull(),
  method: text().$type<EtfMethod>().notNull(),
  tradeDate: day().notNull(),
  settlementDate: day().notNull(),
  shares: amount().notNull(),
  cash: amount().notNull(),
  status: text().$type<EtfOrderStatus>().notNull(),
}).existing();

export const etfQuotas = pgTable(
  "etf_quotas",
  {
    id: bigKey(),
    etfId: etfId(),
    /** The dealing day to which its quotas apply. */
    date: day().notNull(),
    cashAssets: amount().notNull(),
    directCredit: amount(),
    creationQuota: amount(),
    redemptionQuota: amount(),
    status: text().$type<keyof typeof quotaStatuses>().notNull(),
  },
  (table) => [
    unique("etf_quotas_day").on(table.etfId, table.date),
    oneOf("etf_quotas_status", table.status, quotaStatuses),
  ],
);

/** How much of one day's purchase may be redeemed in kind on the next, where its participant was short. */
export const goldQuotas = pgTable(
  "gold_quotas",
  {
    date: day().notNull(),
    etfId: etfId(),
    accountId: integer().notNull(),
    account: text().notNull(),
    orgId: integer().notNull(),
    bought: amount().notNull(),
    quota: amount().notNull(),
  },
  (table) => [primaryKey({ columns: [table.date, table.etfId, table.accountId] })],
);

/** A result in SJSJG that is of no trade or order: a default's, or a fee's. Figures are positive where the firm receives. */
export const otherResults = pgTable(
  "other_results",
  {
    id: bigKey(),
    kind: text().$type<OtherResultKind>().notNull(),
    /** The securities account's keeper, or without one the participant. */
    orgId: integer().notNull(),
    participantOrgId: integer().notNull(),
    cashAccountId: integer().notNull(),
    account: text(),
    subAccount: text(),
    assetId: integer(),
    quantity: amount(),
    cash: amount(),
    /** It is in the files of the day that covers this moment. */
    at: moment().notNull(),
  },
  (table) => [index().on(table.at)],
);

/** A view that shows a manager the movements of its own ETFs' shares, whoever keeps them. A migration defines it. */
export const etfMovements = pgView("etf_movements", {
  etfId: integer().notNull(),
  accountId: integer().notNull(),
  account: text().notNull(),
  subAccount: text().notNull(),
  holderName: text().notNull(),
  idNumber: text(),
  change: amount().notNull(),
  at: moment().notNull(),
  unitJoinedAt: moment(),
}).existing();

/** As `etfMovements`, for the holdings as they stand, emptied ones included. */
export const etfHolders = pgView("etf_holders", {
  etfId: integer().notNull(),
  accountId: integer().notNull(),
  account: text().notNull(),
  subAccount: text().notNull(),
  holderName: text().notNull(),
  quantity: amount().notNull(),
}).existing();

export const moneyAdmissions = pgTable(
  "money_admissions",
  {
    id: bigKey(),
    managerOrgId: orgId().notNull(),
    applicationNo: text().notNull(),
    code: text().notNull(),
    name: text().notNull(),
    status: text().$type<keyof typeof admissionStatuses>().notNull(),
    /** Each member's four scores, without names. */
    scores: jsonb().$type<number[][]>(),
    inFavour: integer(),
    reviewedOn: day(),
    decideBy: day(),
    comment: text(),
  },
  (table) => [oneOf("money_admissions_status", table.status, admissionStatuses)],
);

/** What an ETF's dividend has beside its corporate action. */
export const etfDividends = pgTable("etf_dividends", {
  actionId: bigId()
    .primaryKey()
    .references(() => corporateActions.id, { onDelete: "cascade" }),
  etfId: etfId(),
  noticeConfirmedAt: moment(),
  fundedAt: moment(),
});

export const taxNotices = pgTable(
  "tax_notices",
  {
    id: bigKey(),
    orgId: orgId().notNull(),
    date: day().notNull(),
    reference: text().notNull(),
    account: text().notNull(),
    assetId: integer().notNull(),
    quantity: amount().notNull(),
    price: numeric(),
    cost: numeric().notNull(),
    tax: amount(),
  },
  (table) => [index().on(table.orgId, table.id)],
);

/** An account's net in an ETF for one day, which moves on the next. Positive is received. */
export const netDeliveries = pgTable(
  "net_deliveries",
  {
    id: bigKey(),
    tradeDate: day().notNull(),
    accountId: integer().notNull(),
    assetId: integer().notNull(),
    participantOrgId: integer().notNull(),
    cashAccountId: integer().notNull(),
    quantity: amount().notNull(),
    /** What each share that it sold or redeemed was worth. */
    price: numeric().notNull(),
    settledAt: moment(),
  },
  (table) => [index("net_deliveries_open").on(table.assetId).where(sql`${table.settledAt} is null`)],
);
