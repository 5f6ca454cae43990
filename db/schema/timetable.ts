import { sql } from "drizzle-orm";
import { boolean, check, integer, jsonb, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import type { RefusalCode } from "@/lib/refusal";
import type { Text } from "@/lib/text";
import { bigKey, day, moment } from "./columns";

export type Mode = "sandbox" | "live";

/** One row, with the database's mode, which never changes, and its clock. */
export const installation = pgTable(
  "installation",
  {
    id: boolean().primaryKey().default(true),
    mode: text().$type<Mode>().notNull(),
    sandboxNow: moment(),
    /** Where the sandbox's clock was last sent, so that a restart carries it the rest of the way. */
    sandboxTarget: moment(),
    /** Every timetable step due up to this moment has run. */
    caughtUpTo: moment().notNull(),
    sessionSecret: text().notNull(),
    demoLogins: text().array().notNull().default(sql`'{}'`),
  },
  (table) => [
    check("installation_one_row", sql`${table.id}`),
    check("installation_clock", sql`(${table.mode} = 'sandbox') = (${table.sandboxNow} is not null)`),
  ],
);

export const calendarYears = pgTable("calendar_years", {
  year: integer().primaryKey(),
  provisional: boolean().notNull(),
});

export const closures = pgTable("closures", { date: day().primaryKey() });

/** Each day that the operator closed or opened again, so that a file can go on giving the dates that it was sent with. */
export const calendarChanges = pgTable("calendar_changes", {
  id: bigKey(),
  date: day().notNull(),
  closed: boolean().notNull(),
  at: moment().notNull(),
});

/** The operator's changes to the times that the businesses declare. */
export const cutoffs = pgTable(
  "cutoffs",
  {
    key: text().notNull(),
    effectiveFrom: day().notNull(),
    isForOneDay: boolean().notNull().default(false),
    time: text().notNull(),
  },
  (table) => [primaryKey({ columns: [table.key, table.effectiveFrom, table.isForOneDay] })],
);

/** Written in the step's own transaction: a step has run exactly when its row exists. */
export const stepRuns = pgTable(
  "step_runs",
  {
    date: day().notNull(),
    step: text().notNull(),
    dueAt: moment().notNull(),
    durationMs: integer().notNull(),
    processed: integer().notNull(),
    failed: integer().notNull(),
  },
  (table) => [primaryKey({ columns: [table.date, table.step] })],
);

export const exceptions = pgTable("exceptions", {
  id: bigKey(),
  /** Names the trouble, so that meeting it again does not raise a second exception. */
  key: text().notNull().unique(),
  code: text().$type<RefusalCode>().notNull(),
  message: jsonb().$type<Text>().notNull(),
  raisedAt: moment().notNull(),
  resolvedAt: moment(),
  resolution: jsonb().$type<Text>(),
});
