import { sql } from "drizzle-orm";
import { boolean, index, integer, numeric, pgTable, primaryKey, text, unique } from "drizzle-orm/pg-core";
import {
  type CorporateActionKind,
  type CorporateActionStatus,
  corporateActionStatuses,
  type EntitlementRoute,
  entitlementRoutes,
} from "@/lib/corporate-action-choices";
import { amount, bigId, bigKey, day, moment, oneOf } from "./columns";
import { securities } from "./register";

const securityId = () => integer().references(() => securities.id);

export const closingPrices = pgTable(
  "closing_prices",
  { securityId: securityId().notNull(), date: day().notNull(), price: numeric().notNull() },
  (table) => [primaryKey({ columns: [table.securityId, table.date] })],
);

export const corporateActions = pgTable(
  "corporate_actions",
  {
    id: bigKey(),
    securityId: securityId().notNull(),
    kind: text().$type<CorporateActionKind>().notNull(),
    recordDate: day().notNull(),
    perShare: numeric().notNull(),
    /** What it gives: cash, more of the security, or a right. */
    assetId: integer().notNull(),
    paymentDate: day(),
    /** A right buys one of `targetId` at this price, until `exerciseUntil`. */
    price: numeric(),
    targetId: securityId(),
    exerciseUntil: day(),
    status: text().$type<CorporateActionStatus>().notNull(),
    total: amount(),
    /** A rulebook records, funds and pays it by its own timetable, as for a LOF. The operator cannot act on it. */
    runByRulebook: boolean().notNull().default(false),
  },
  (table) => [
    unique("corporate_actions_once").on(table.securityId, table.kind, table.recordDate),
    oneOf("corporate_actions_status", table.status, corporateActionStatuses),
  ],
);

export const entitlements = pgTable(
  "entitlements",
  {
    id: bigKey(),
    actionId: bigId()
      .notNull()
      .references(() => corporateActions.id),
    /** Whose it is. The account and its keeper follow a change of designation, until it is paid. */
    accountId: integer().notNull(),
    orgId: integer().notNull(),
    account: text().notNull(),
    subAccount: text().notNull(),
    /** Set where it arose in a dedicated account: the contract, or the offering, that it belongs to. */
    reference: text(),
    /** That dedicated account. A row of the account's own has this too, and no `reference`. */
    heldIn: integer(),
    /** The dedicated account's own row, where its parts are paid in its place. */
    isShared: boolean().notNull().default(false),
    route: text().$type<EntitlementRoute>().notNull(),
    shares: amount().notNull(),
    /** Set while orders that count for it have yet to be registered: their part of `shares`. It is not paid meanwhile. */
    provisionalShares: amount(),
    amount: amount().notNull(),
    /** Where the holder takes shares in place of cash: the part of `amount` that buys them, and how many it buys. */
    reinvests: boolean().notNull().default(false),
    reinvestedAmount: amount().notNull().default("0"),
    reinvestedShares: amount().notNull().default("0"),
    paidAt: moment(),
    /** Its id from when LOF dividends had a table of their own. Files that were sent then carry it. */
    formerId: bigId(),
  },
  (table) => [
    index().on(table.actionId),
    index().on(table.orgId, table.id),
    index().on(table.reference),
    index("entitlements_unpaid").on(table.actionId).where(sql`${table.paidAt} is null`),
    oneOf("entitlements_route", table.route, entitlementRoutes),
  ],
);
