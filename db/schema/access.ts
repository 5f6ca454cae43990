import { sql } from "drizzle-orm";
import { boolean, index, integer, jsonb, pgTable, primaryKey, text, uniqueIndex, uuid } from "drizzle-orm/pg-core";
import { type ActionKind, approvalStatuses, type Role, type TokenScope, type UserLevel } from "@/lib/choices";
import type { Effect } from "@/lib/effect";
import type { PageLink } from "@/lib/page-links";
import type { Progress } from "@/lib/progress";
import type { RefusalDetail } from "@/lib/refusal";
import type { Text } from "@/lib/text";
import { bigId, bigKey, bytea, moment, oneOf, wallTime } from "./columns";

export const organisations = pgTable("organisations", {
  id: integer().primaryKey().generatedAlwaysAsIdentity(),
  code: text().notNull().unique(),
  name: text().notNull(),
  roles: text().array().$type<Role[]>().notNull(),
  fourEyes: text().array().$type<ActionKind[]>().notNull().default(sql`'{}'`),
  active: boolean().notNull().default(true),
  requiresTotp: boolean().notNull().default(false),
});

export const orgId = () => integer().references(() => organisations.id);

export const users = pgTable(
  "users",
  {
    id: integer().primaryKey().generatedAlwaysAsIdentity(),
    orgId: orgId().notNull(),
    login: text().notNull().unique(),
    name: text().notNull(),
    level: text().$type<UserLevel>().notNull(),
    active: boolean().notNull().default(true),
    hasTotp: boolean().notNull().default(false),
    failedLogins: integer().notNull().default(0),
    lockedUntil: wallTime(),
  },
  (table) => [index().on(table.orgId)],
);

export const userId = () => integer().references(() => users.id);

/** Apart from `users`, so that no tenant is granted anything on it. */
export const credentials = pgTable("credentials", {
  userId: userId().primaryKey(),
  passwordHash: text().notNull(),
  totpSecret: text(),
  /** The half-minute of the last code used, which is not accepted again. */
  totpPeriod: integer().notNull().default(0),
  recoveryHashes: text().array().notNull().default(sql`'{}'`),
});

export const sessions = pgTable(
  "sessions",
  {
    id: uuid().primaryKey().defaultRandom(),
    userId: userId().notNull(),
    startedAt: wallTime().notNull().defaultNow(),
    activeAt: wallTime().notNull().defaultNow(),
  },
  (table) => [index().on(table.userId)],
);

export const apiTokens = pgTable("api_tokens", {
  id: bigKey(),
  orgId: orgId().notNull(),
  userId: userId().notNull(),
  name: text().notNull(),
  scopes: text().array().$type<TokenScope[]>().notNull(),
  tokenHash: text().notNull().unique(),
  expiresAt: wallTime().notNull(),
  revokedAt: wallTime(),
});

/** The answer given to each request id, so that a retry gets it again. */
export const requests = pgTable(
  "requests",
  {
    orgId: orgId().notNull(),
    requestId: text().notNull(),
    fingerprint: text().notNull(),
    answer: jsonb().notNull(),
  },
  (table) => [primaryKey({ columns: [table.orgId, table.requestId] })],
);

export const approvals = pgTable(
  "approvals",
  {
    id: bigKey(),
    orgId: orgId().notNull(),
    procedure: text().notNull(),
    title: jsonb().$type<Text>().notNull(),
    input: jsonb().notNull(),
    makerId: userId().notNull(),
    madeAt: moment().notNull(),
    status: text().$type<keyof typeof approvalStatuses>().notNull(),
    checkerId: userId(),
    checkedAt: moment(),
    comment: text(),
    /** As its maker was shown it. A request stored by format 1 has none. */
    effect: jsonb().$type<Effect>(),
    /** Once approved: what the command answered, and the page of what it made. */
    result: jsonb().$type<Text>(),
    page: text().$type<PageLink>(),
  },
  (table) => [index().on(table.orgId, table.status), oneOf("approvals_status", table.status, approvalStatuses)],
);

export const auditEvents = pgTable(
  "audit_events",
  {
    id: bigKey(),
    orgId: orgId().notNull(),
    login: text().notNull(),
    checkerLogin: text(),
    procedure: text().notNull(),
    title: jsonb().$type<Text>().notNull(),
    detail: jsonb().notNull(),
    requestId: text(),
    at: moment().notNull(),
    recordedAt: wallTime().notNull().defaultNow(),
    /** Set on a firm's own copy of what the operator did to it. */
    isCopy: boolean().notNull().default(false),
  },
  (table) => [index().on(table.orgId, table.id)],
);

export const notices = pgTable(
  "notices",
  {
    id: bigKey(),
    orgId: orgId().notNull(),
    at: moment().notNull(),
    message: jsonb().$type<Text>().notNull(),
    page: text().$type<PageLink>(),
    /** Set on an alert, which is sent once. */
    alertKey: text(),
  },
  (table) => [
    index().on(table.orgId, table.id),
    uniqueIndex().on(table.orgId, table.alertKey).where(sql`${table.alertKey} is not null`),
  ],
);

export const noticeReads = pgTable(
  "notice_reads",
  {
    noticeId: bigId()
      .notNull()
      .references(() => notices.id),
    userId: userId().notNull(),
    orgId: orgId().notNull(),
  },
  (table) => [primaryKey({ columns: [table.userId, table.noticeId] })],
);

export const files = pgTable("files", {
  id: uuid().primaryKey().defaultRandom(),
  orgId: orgId().notNull(),
  name: text().notNull(),
  size: integer().notNull(),
  content: bytea().notNull(),
  storedAt: moment().notNull(),
});

/** Committed uploads. The fingerprint is of the rows, so the same table saved again is still the same. */
export const uploads = pgTable(
  "uploads",
  {
    id: bigKey(),
    orgId: orgId().notNull(),
    kind: text().notNull(),
    fingerprint: text().notNull(),
    fileId: uuid()
      .notNull()
      .references(() => files.id),
    rows: integer().notNull(),
    /** The numbers of the records that it booked, for a kind that may be sent again once none of them stands. */
    booked: text().array().notNull().default([]),
    at: moment().notNull(),
  },
  (table) => [index().on(table.orgId, table.kind, table.fingerprint)],
);

export const jobs = pgTable(
  "jobs",
  {
    id: uuid().primaryKey().defaultRandom(),
    orgId: orgId().notNull(),
    userId: userId().notNull(),
    path: text().notNull(),
    token: jsonb().$type<{ name: string; scopes: TokenScope[] }>(),
    input: jsonb().notNull(),
    progress: jsonb().$type<Progress>(),
    answer: jsonb(),
    refusal: jsonb().$type<RefusalDetail>(),
    startedAt: wallTime().notNull().defaultNow(),
    finishedAt: wallTime(),
  },
  (table) => [index("jobs_unfinished").on(table.startedAt).where(sql`${table.finishedAt} is null`)],
);
