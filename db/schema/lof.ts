import { sql } from "drizzle-orm";
import {
  boolean,
  index,
  integer,
  json,
  jsonb,
  numeric,
  pgTable,
  pgView,
  primaryKey,
  text,
  unique,
  uniqueIndex,
} from "drizzle-orm/pg-core";
import { type AccountKind, cashItemStatuses, type EncumbranceKind, type Market, type Venue } from "@/lib/choices";
import type { FileVersion } from "@/lib/jrt0017-versions";
import type { EntryKind } from "@/lib/rulebooks";
import {
  type CashItemType,
  type CashMode,
  type DistributionChannel,
  type FundStatus,
  fundStatuses,
  type OrderKind,
  type OrderStatus,
  offeringOutcomes,
  openStatuses,
  orderStatuses,
} from "@/lib/rulebooks/lof/choices";
import type { FundTerms, OfferingTerms, OrderWorking, PurchaseTier, RedemptionTier } from "@/lib/rulebooks/lof/types";
import type { Text } from "@/lib/text";
import { orgId } from "./access";
import { amount, bigId, bigKey, day, moment, oneOf } from "./columns";
import { accounts, securities } from "./register";

/** Firms admitted to fund business. */
export const lofParticipants = pgTable("lof_participants", {
  orgId: orgId().primaryKey(),
  admitted: boolean().notNull(),
  exchanges: text().array().$type<Market[]>().notNull(),
  cashMode: text().$type<CashMode>().notNull(),
  agreementSignedOn: day(),
  /** Of the JR/T 0017 files that it is sent. */
  fileVersion: text().$type<FileVersion>().notNull().default("22"),
});

export const funds = pgTable(
  "funds",
  {
    id: integer()
      .primaryKey()
      .references(() => securities.id),
    market: text().$type<Market>().notNull(),
    code: text().notNull().unique(),
    name: text().notNull(),
    shortName: text().notNull(),
    managerOrgId: orgId().notNull(),
    cashAccountId: integer()
      .notNull()
      .references(() => accounts.id),
    offeringStart: day(),
    offeringEnd: day(),
    offering: jsonb().$type<OfferingTerms>(),
    custodianOrgId: orgId(),
    /** Set by the manager, with the outcome, when it closes the offering. */
    registrationDay: day(),
    outcome: text().$type<keyof typeof offeringOutcomes>(),
    offeringClosedAt: moment(),
    /** The cash of Shenzhen's on-exchange subscriptions that has left escrow for the fund, and the day that it first did. */
    proceedsPaid: amount().notNull().default("0"),
    proceedsPaidOn: day(),
    /** Bank interest credited so far, on the TA's subscriptions and on Shenzhen's. */
    interestCredited: amount().notNull().default("0"),
    shenzhenInterestCredited: amount().notNull().default("0"),
    /** From this day, no Shenzhen transfer from on-exchange to off-exchange. */
    outboundStoppedFrom: day(),
    /** A structured fund's two sub-shares, and A's part of each hundred parent shares. */
    aShareId: integer().references(() => securities.id),
    bShareId: integer().references(() => securities.id),
    aPercent: integer(),
  },
  (table) => [oneOf("funds_outcome", table.outcome, offeringOutcomes)],
);

const fundId = () =>
  integer()
    .notNull()
    .references(() => funds.id);

export const fundTerms = pgTable(
  "fund_terms",
  { fundId: fundId(), effectiveFrom: day().notNull(), terms: jsonb().$type<FundTerms>().notNull() },
  (table) => [primaryKey({ columns: [table.fundId, table.effectiveFrom] })],
);

export const fundDistributors = pgTable(
  "fund_distributors",
  {
    fundId: fundId(),
    orgId: orgId().notNull(),
    effectiveFrom: day().notNull(),
    channel: text().$type<DistributionChannel>().notNull(),
    discountFloor: numeric().notNull(),
    subscriptionFees: jsonb().$type<PurchaseTier[]>(),
    purchaseFees: jsonb().$type<PurchaseTier[]>(),
    redemptionFees: jsonb().$type<RedemptionTier[]>(),
  },
  (table) => [primaryKey({ columns: [table.fundId, table.orgId, table.effectiveFrom] })],
);

export const fundStatusChanges = pgTable(
  "fund_status_changes",
  {
    fundId: fundId(),
    effectiveFrom: day().notNull(),
    status: text().$type<FundStatus>().notNull(),
    transfersOpen: boolean().notNull(),
    byApplication: boolean().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.fundId, table.effectiveFrom] }),
    oneOf("fund_status_changes_status", table.status, fundStatuses),
  ],
);

/** The operator's suspensions of a fund's business. */
export const fundSuspensions = pgTable(
  "fund_suspensions",
  { id: bigKey(), fundId: fundId(), reason: text().notNull(), suspendedAt: moment().notNull(), resumedAt: moment() },
  (table) => [uniqueIndex("fund_suspensions_standing").on(table.fundId).where(sql`${table.resumedAt} is null`)],
);

export const navs = pgTable(
  "navs",
  { fundId: fundId(), date: day().notNull(), nav: numeric().notNull(), sentAt: moment().notNull() },
  (table) => [primaryKey({ columns: [table.fundId, table.date] })],
);

export const lofOrders = pgTable(
  "lof_orders",
  {
    id: bigKey(),
    orderNo: text().notNull().unique(),
    orgId: integer().notNull(),
    reference: text(),
    managerOrgId: integer().notNull(),
    fundId: integer().notNull(),
    kind: text().$type<OrderKind>().notNull(),
    venue: text().$type<Venue>().notNull(),
    accountId: integer().notNull(),
    account: text().notNull(),
    subAccount: text().notNull(),
    holderName: text().notNull(),
    /** The firm that settles its cash, and that firm's reserve, as they were on the application date. */
    participantOrgId: integer().notNull(),
    cashAccountId: integer().notNull(),
    applicationDate: day().notNull(),
    placedAt: moment().notNull(),
    /** Whether `applied`, `confirmed` and `allotted` count shares, as for a redemption or a Shenzhen on-exchange subscription, and not yuan. */
    byShares: boolean().notNull(),
    applied: amount().notNull(),
    discount: numeric().notNull(),
    lotDate: day(),
    /** A Shanghai redemption that rests on a purchase of the same day. It has no commitment. */
    boughtToday: boolean().notNull().default(false),
    /** In a huge redemption, whether the unfilled part goes to the next open day. */
    deferIfCut: boolean().notNull().default(false),
    deferring: boolean().notNull().default(false),
    deferredFrom: text(),
    status: text().$type<OrderStatus>().notNull(),
    /** Indexed in place of the status, so that moving an order from one open status to the next updates no index. */
    isOpen: boolean().generatedAlwaysAs(
      sql.raw(`status in (${openStatuses.map((status) => `'${status}'`).join(", ")})`),
    ),
    reason: jsonb().$type<Text>(),
    /** When it left `accepted`: cancelled, found invalid, or locked and passed on. */
    closedAt: moment(),
    nav: numeric(),
    confirmed: amount(),
    confirmedAt: moment(),
    /** A subscription's first confirmation, its payment, and the manager's second word on it. */
    validatedAt: moment(),
    paidOn: day(),
    allotted: amount(),
    interest: amount(),
    // Indicative once priced, final once registered.
    shares: amount(),
    fee: amount(),
    refund: amount(),
    cashAmount: amount(),
    working: json().$type<OrderWorking>(),
    registeredAt: moment(),
    cashItemId: bigId(),
  },
  (table) => [
    unique("lof_orders_reference").on(table.orgId, table.reference),
    index().on(table.orgId, table.id),
    index().on(table.managerOrgId, table.id),
    index("lof_orders_subscriptions").on(table.fundId).where(sql`${table.kind} = 'subscription'`),
    index("lof_orders_open").on(table.fundId, table.accountId).where(sql`${table.isOpen}`),
    oneOf("lof_orders_status", table.status, orderStatuses),
  ],
);

/** What one participant and one fund owe for one day's orders of one type, of both venues. */
export const lofCashItems = pgTable(
  "lof_cash_items",
  {
    id: bigKey(),
    fundId: fundId(),
    managerOrgId: orgId().notNull(),
    participantOrgId: orgId().notNull(),
    cashAccountId: integer().notNull(),
    type: text().$type<CashItemType>().notNull(),
    cashMode: text().$type<CashMode>().notNull(),
    applicationDate: day().notNull(),
    registeredOn: day().notNull(),
    cycle: integer().notNull(),
    settlementDate: day().notNull(),
    orders: integer().notNull(),
    amount: amount().notNull(),
    instructionId: bigId().notNull(),
    status: text().$type<keyof typeof cashItemStatuses>().notNull(),
    settledAt: moment(),
  },
  (table) => [
    index().on(table.participantOrgId, table.settlementDate),
    index().on(table.managerOrgId, table.settlementDate),
    index().on(table.instructionId),
    oneOf("lof_cash_items_status", table.status, cashItemStatuses),
  ],
);

/**
 * A view that shows a manager the holdings of its own funds, whoever keeps them, emptied ones included. Shares in transfer
 * count once: with the sender until the receiving account is credited. A migration defines it.
 */
export const fundHolders = pgView("fund_holders", {
  assetId: integer().notNull(),
  accountId: integer().notNull(),
  kind: text().$type<AccountKind>().notNull(),
  account: text().notNull(),
  subAccount: text().notNull(),
  holderName: text().notNull(),
  keeperOrgId: integer().notNull(),
  quantity: amount().notNull(),
  unitJoinedAt: moment(),
}).existing();

/** As `fundHolders`, for each change of those quantities. Summed up to a moment, they give the register of that moment. */
export const fundRegisterChanges = pgView("fund_register_changes", {
  assetId: integer().notNull(),
  accountId: integer().notNull(),
  change: amount().notNull(),
  at: moment().notNull(),
}).existing();

/** As `fundHolders`, for the accounts that have held any of them, or have an order before the manager. */
export const fundHolderAccounts = pgView("fund_holder_accounts", {
  id: integer().notNull(),
  kind: text().$type<AccountKind>().notNull(),
  account: text().notNull(),
  subAccount: text().notNull(),
  holderName: text().notNull(),
  keeperOrgId: integer().notNull(),
  idNumber: text(),
  linkedAccount: text(),
}).existing();

/** As `fundHolders`, for every movement, freeze and release of their shares. */
export const fundMovements = pgView("fund_movements", {
  id: bigId().notNull(),
  assetId: integer().notNull(),
  accountId: integer().notNull(),
  accountKind: text().$type<AccountKind>().notNull(),
  account: text().notNull(),
  subAccount: text().notNull(),
  holderName: text().notNull(),
  keeperOrgId: integer().notNull(),
  /** That of the entry, or for a hold that was placed or lifted, that of the hold. */
  kind: text().$type<EntryKind | `custody.${EncumbranceKind}`>().notNull(),
  reference: text().notNull(),
  change: amount().notNull(),
  frozenChange: amount().notNull(),
  at: moment().notNull(),
}).existing();
