import { and, asc, eq, isNotNull, or, type SQL, sql } from "drizzle-orm";
import { files } from "@/db/schema/access";
import { applicationEvents, applications, attachments } from "@/db/schema/applications";
import { type ApplicationAction, type ApplicationStatus, applicationStatuses } from "@/lib/choices";
import type { Field } from "@/lib/fields";
import { present, Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import type { Moment } from "@/server/engine/dates";
import { loadDirectory } from "@/server/platform/access/organisations";
import { fileNotFound, type StoredFile } from "@/server/platform/access/stored-files";
import { type Actor, type ActorContext, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { check, describe } from "@/server/platform/validation/schema";
import { showableForm } from "@/server/platform/validation/stored";
import type { ApplicationForm } from "./form";

export type Application = typeof applications.$inferSelect;

/** A draft is its applicant's alone. */
export const applicationsVisibleTo = (actor: Actor): SQL | undefined =>
  or(
    eq(applications.orgId, actor.orgId),
    and(
      isNotNull(applications.submittedAt),
      isOperator(actor) ? undefined : eq(applications.cosignerOrgId, actor.orgId),
    ),
  );

export async function visibleApplication({ tx, actor }: ActorContext, id: number): Promise<Application> {
  const [application] = await tx
    .select()
    .from(applications)
    .where(and(eq(applications.id, id), applicationsVisibleTo(actor)));
  if (application) return application;
  throw new Refusal("NOT_FOUND", t("找不到该申请。", "That application was not found."));
}

export const formOf = (forms: ApplicationForm[], { form }: Pick<Application, "form">): ApplicationForm =>
  present(
    forms.find(({ key }) => key === form),
    `the form ${form}`,
  );

/** When it should have been acted on. Data that no longer parses gives no deadline, and breaks no page. */
export async function deadlineOf(
  ctx: ActorContext,
  form: ApplicationForm,
  { data }: Application,
): Promise<Moment | undefined> {
  if (!form.dueBy) return undefined;
  const checked = check(form.fields, data);
  return "value" in checked ? form.dueBy(ctx, checked.value) : undefined;
}

/** What this firm may do with it now. */
export function allowedActions(actor: Actor, { status, orgId, cosignerOrgId }: Application): ApplicationAction[] {
  if (isOperator(actor)) return status === "submitted" ? ["approve", "return", "reject"] : [];
  if (actor.orgId !== orgId) return status === "cosigning" && actor.orgId === cosignerOrgId ? ["cosign", "return"] : [];
  if (status === "draft" || status === "returned") return ["submit", "withdraw"];
  return status === "cosigning" || status === "submitted" ? ["withdraw"] : [];
}

export type ApplicationDetail = Pick<Application, "id" | "number" | "form" | "data" | "effect"> & {
  status: ApplicationStatus;
  title: Text;
  article?: Text;
  applicant: string;
  fields: Field[];
  fileNames: Record<string, string>;
  events: { action: ApplicationAction; by: string; comment: string | null; at: string }[];
  actions: ApplicationAction[];
};

export async function applicationDetail(
  ctx: ActorContext,
  forms: ApplicationForm[],
  id: number,
): Promise<ApplicationDetail> {
  const { tx, actor } = ctx;
  const application = await visibleApplication(ctx, id);
  const { number, form, data, effect, status } = application;
  const { title, article, fields } = formOf(forms, application);
  const shown = showableForm({ fields: describe(fields), values: data });
  const attached = await tx
    .select({ id: files.id, name: files.name })
    .from(attachments)
    .innerJoin(files, eq(files.id, attachments.fileId))
    .where(eq(attachments.applicationId, id));
  const { action, by, comment, at } = applicationEvents;
  return {
    id,
    number,
    form,
    data: shown.values,
    effect,
    status,
    title,
    article,
    applicant: (await loadDirectory(tx)).byId(application.orgId).name,
    fields: shown.fields,
    fileNames: Object.fromEntries(attached.map((file) => [file.id, file.name])),
    events: await tx
      .select({ action, by, comment, at })
      .from(applicationEvents)
      .where(eq(applicationEvents.applicationId, id))
      .orderBy(asc(applicationEvents.id)),
    actions: allowedActions(actor, application),
  };
}

export async function attachedFile(
  ctx: ActorContext,
  { id, document }: { id: number; document: string },
): Promise<StoredFile> {
  await visibleApplication(ctx, id);
  const [file] = await ctx.tx
    .select({ id: files.id, name: files.name, content: files.content })
    .from(attachments)
    .innerJoin(files, eq(files.id, attachments.fileId))
    .where(and(eq(attachments.applicationId, id), eq(attachments.document, document)));
  if (!file) throw fileNotFound();
  return file;
}

export const applicationList = (forms: ApplicationForm[]) =>
  defineList({
    title: t("业务申请", "Applications"),
    source: ({ actor }) => ({
      from: sql`${applications}`,
      where: applicationsVisibleTo(actor),
      identity: [applications.id],
      order: [sql`${applications.id} desc`],
      dateColumn: "updatedAt",
      columns: {
        id: col.id(applications.id),
        applicationNo: col.code(applications.number),
        form: col.choice(applications.form, Object.fromEntries(forms.map(({ key, title }) => [key, title])), {
          filter: true,
        }),
        applicant: col.text(firmName(applications.orgId)),
        status: col.choice(applications.status, applicationStatuses, { filter: true }),
        updatedAt: col.moment(applications.updatedAt),
        effect: col.words(applications.effect),
      },
    }),
  });
