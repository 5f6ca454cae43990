import { index, jsonb, pgTable, primaryKey, text, uuid } from "drizzle-orm/pg-core";
import { type ApplicationAction, type ApplicationStatus, applicationStatuses } from "@/lib/choices";
import type { FormKey } from "@/lib/rulebooks";
import type { Text } from "@/lib/text";
import { files, orgId } from "./access";
import { bigId, bigKey, moment, oneOf } from "./columns";

export const applications = pgTable(
  "applications",
  {
    id: bigKey(),
    number: text().notNull().unique(),
    form: text().$type<FormKey>().notNull(),
    orgId: orgId().notNull(),
    cosignerOrgId: orgId(),
    status: text().$type<ApplicationStatus>().notNull(),
    data: jsonb().$type<Record<string, unknown>>().notNull(),
    /** Once set, the operator and the co-signer can see it. */
    submittedAt: moment(),
    updatedAt: moment().notNull(),
    effect: jsonb().$type<Text>(),
  },
  (table) => [
    index().on(table.orgId),
    index().on(table.cosignerOrgId),
    oneOf("applications_status", table.status, applicationStatuses),
  ],
);

const applicationId = () =>
  bigId()
    .notNull()
    .references(() => applications.id);

export const attachments = pgTable(
  "attachments",
  {
    applicationId: applicationId(),
    document: text().notNull(),
    fileId: uuid()
      .notNull()
      .references(() => files.id),
  },
  (table) => [primaryKey({ columns: [table.applicationId, table.document] }), index().on(table.fileId)],
);

export const applicationEvents = pgTable(
  "application_events",
  {
    id: bigKey(),
    applicationId: applicationId(),
    action: text().$type<ApplicationAction>().notNull(),
    by: text().notNull(),
    comment: text(),
    at: moment().notNull(),
  },
  (table) => [index().on(table.applicationId)],
);
