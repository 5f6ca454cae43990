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
    /** A LOF pays its own holders. This then shares out only what it pays to dedicated accounts. */
    dedicatedOnly: boolean().notNull().default(false),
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
    route: text().$type<EntitlementRoute>().notNull(),
    shares: amount().notNull(),
    amount: amount().notNull(),
    paidAt: moment(),
  },
  (table) => [
    index().on(table.actionId),
    index().on(table.orgId, table.id),
    index().on(table.reference),
    oneOf("entitlements_route", table.route, entitlementRoutes),
  ],
);
