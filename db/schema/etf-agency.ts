import { index, integer, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { type AgencyDirection, type AgencyKind, agencyStatuses } from "@/lib/rulebooks/etf/choices";
import { amount, bigKey, day, moment, oneOf } from "./columns";
import { etfId } from "./etf";

export const agencyItems = pgTable(
  "agency_items",
  {
    id: bigKey(),
    managerOrgId: integer().notNull(),
    participantOrgId: integer().notNull(),
    cashAccountId: integer().notNull(),
    etfId: integer().notNull(),
    kind: text().$type<AgencyKind>().notNull(),
    direction: text().$type<AgencyDirection>().notNull(),
    amount: amount().notNull(),
    orderNo: text(),
    account: text(),
    reference: text(),
    sentAt: moment().notNull(),
    clearingDate: day().notNull(),
    settlementDate: day().notNull(),
    status: text().$type<keyof typeof agencyStatuses>().notNull(),
    settledAt: moment(),
  },
  (table) => [
    index().on(table.managerOrgId, table.id),
    index().on(table.participantOrgId, table.id),
    index().on(table.orderNo),
    index().on(table.status),
    oneOf("agency_items_status", table.status, agencyStatuses),
  ],
);

/** One unit's cash difference for a dealing day, as its manager has stated it. It overrides the PCFs. */
export const cashDifferences = pgTable(
  "cash_differences",
  { etfId: etfId(), date: day().notNull(), perUnit: amount().notNull() },
  (table) => [primaryKey({ columns: [table.etfId, table.date] })],
);

/** A remainder that a manager has taken out of its agency draft. Positive was to collect, and negative to pay. */
export const agencyWaivers = pgTable(
  "agency_waivers",
  {
    id: bigKey(),
    managerOrgId: integer().notNull(),
    orderNo: text().notNull(),
    kind: text().$type<AgencyKind>().notNull(),
    amount: amount().notNull(),
    at: moment().notNull(),
  },
  (table) => [index().on(table.orderNo)],
);
