import { index, integer, numeric, pgTable, text } from "drizzle-orm/pg-core";
import { type defaultKinds, storedDefaultStatuses } from "@/lib/rulebooks/etf/choices";
import { orgId } from "./access";
import { amount, bigId, bigKey, day, moment, oneOf } from "./columns";

export const etfDefaults = pgTable(
  "etf_defaults",
  {
    id: bigKey(),
    kind: text().$type<keyof typeof defaultKinds>().notNull(),
    participantOrgId: orgId().notNull(),
    cashAccountId: integer().notNull(),
    tradeDate: day().notNull(),
    date: day().notNull(),
    /** What that day added to the overdraft, or the short sale's proceeds. */
    amount: amount().notNull(),
    status: text().$type<keyof typeof storedDefaultStatuses>().notNull(),
    /** What was charged. An open cash default's is still running, and is zero here. */
    penalty: amount().notNull(),
    // A cash default.
    netPayable: amount(),
    cap: amount(),
    // A securities default.
    accountId: integer(),
    account: text(),
    assetId: integer(),
    quantity: amount(),
    instructionId: bigId(),
    forfeited: amount(),
    closedAt: moment(),
  },
  (table) => [index().on(table.participantOrgId), oneOf("etf_defaults_status", table.status, storedDefaultStatuses)],
);

/** What is in the special liquidation account, and whose it was. */
export const withholdings = pgTable(
  "withholdings",
  {
    id: bigKey(),
    defaultId: bigId()
      .notNull()
      .references(() => etfDefaults.id),
    participantOrgId: integer().notNull(),
    accountId: integer().notNull(),
    account: text().notNull(),
    assetId: integer().notNull(),
    date: day().notNull(),
    price: numeric().notNull(),
    quantity: amount().notNull(),
    sold: amount().notNull().default("0"),
    proceeds: amount().notNull().default("0"),
    returnedAt: moment(),
  },
  (table) => [index().on(table.defaultId)],
);
