import { randomUUID } from "node:crypto";
import { eq } from "drizzle-orm";
import { rehearse, unsafeAsDepository } from "@/db/client";
import { lockDay } from "@/db/locks";
import { applicationEvents, applications, attachments } from "@/db/schema/applications";
import { type ApplicationAction, applicationActions, applicationStatuses } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { type Reply, type Text, t } from "@/lib/text";
import { notify, notifyOperator } from "@/server/platform/access/inbox";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import { requireOwnFile } from "@/server/platform/access/stored-files";
import type { ActorContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { describe, parse } from "@/server/platform/validation/schema";
import { parseStored, showableForm } from "@/server/platform/validation/stored";
import { type Draft, noSuchForm } from "./drafts";
import type { ApplicationForm } from "./form";
import { type Application, allowedActions, formOf, visibleApplication } from "./records";

export type ApplicationReply = Reply & { id: number; number: string };

export const pageOf = ({ id }: { id: number }): PageLink => linkTo("applications", { record: id });

const headline = ({ number }: Application, { title }: ApplicationForm, zh: string, en: string): Text =>
  t(`申请 ${number}（${title.zh}）${zh}`, `Application ${number} (${title.en}) ${en}`);

const replyOf = ({ id, number }: Application, message: Text): ApplicationReply => ({ id, number, message });

/** Locks it, so that two parties acting at once take turns. */
async function claim(ctx: ActorContext, id: number, action: ApplicationAction): Promise<Application> {
  const { actor } = ctx;
  await visibleApplication(ctx, id);
  // Locking a row takes the right to update it, which a co-signer lacks.
  const [locked] = await unsafeAsDepository(ctx, (depository) =>
    depository.tx.select().from(applications).where(eq(applications.id, id)).for("no key update"),
  );
  const application = present(locked, "a visible application");
  if (allowedActions(actor, application).includes(action)) return application;
  if (application.status === "spent")
    throw new Refusal("WINDOW_CLOSED", present(application.effect, "why an application is spent"));
  const status = applicationStatuses[application.status];
  const wanted = applicationActions[action];
  throw new Refusal(
    "WRONG_STATUS",
    t(
      `该申请当前为“${status.zh}”，贵机构不能执行“${wanted.zh}”。`,
      `The application is "${status.en}", so your firm cannot ${action} it.`,
    ),
  );
}

async function move(
  ctx: ActorContext,
  { id }: Application,
  action: ApplicationAction,
  change: Partial<Application>,
  comment?: string,
): Promise<void> {
  const { tx, actor, now } = ctx;
  // A co-signer changes the status of another firm's application, which a tenant may not.
  await unsafeAsDepository(ctx, (depository) =>
    depository.tx
      .update(applications)
      .set({ ...change, updatedAt: now })
      .where(eq(applications.id, id)),
  );
  await tx
    .insert(applicationEvents)
    .values({ applicationId: id, action, by: `${actor.orgName} · ${actor.name}`, comment, at: now });
}

function formFor({ actor }: ActorContext, forms: ApplicationForm[], key: string): ApplicationForm {
  const form = forms.find(
    (candidate) => candidate.key === key && candidate.roles.some((role) => actor.roles.includes(role)),
  );
  if (form) return form;
  throw new Refusal("UNKNOWN_FORM", noSuchForm(key), { field: "form" });
}

async function create(ctx: ActorContext, form: ApplicationForm): Promise<Application> {
  const { tx, actor, now, today } = ctx;
  const [created] = await tx
    .insert(applications)
    .values({ number: randomUUID(), form: form.key, orgId: actor.orgId, status: "draft", data: {}, updatedAt: now })
    .returning();
  const application = present(created, "the new application");
  const number = `SQ${today.replaceAll("-", "")}${String(application.id).padStart(5, "0")}`;
  await move(ctx, application, "create", { number });
  return { ...application, number };
}

/** An edited application is a draft again, and so is hidden from the co-signer and the operator until it is submitted. */
async function store(
  ctx: ActorContext,
  form: ApplicationForm,
  id: number | undefined,
  data: Record<string, unknown>,
): Promise<Application> {
  const { tx, now } = ctx;
  const application = id === undefined ? await create(ctx, form) : await claim(ctx, id, "submit");
  if (application.form !== form.key) {
    throw new Refusal("WRONG_FORM", t("已有申请不能改用另一种申请表。", "An application cannot change its form."), {
      field: "form",
    });
  }
  await tx
    .update(applications)
    .set({ data, status: "draft", submittedAt: null, cosignerOrgId: null, updatedAt: now })
    .where(eq(applications.id, application.id));
  await tx.delete(attachments).where(eq(attachments.applicationId, application.id));
  for (const { name, type } of describe(form.fields)) {
    const fileId = data[name];
    if (type !== "file" || typeof fileId !== "string") continue;
    await requireOwnFile(ctx, fileId, name);
    await tx.insert(attachments).values({ applicationId: application.id, document: name, fileId });
  }
  return { ...application, data };
}

/** A draft may leave anything out, but what it holds is valid. */
export async function saveDraft(ctx: ActorContext, forms: ApplicationForm[], draft: Draft): Promise<ApplicationReply> {
  const form = formFor(ctx, forms, draft.form);
  const application = await store(ctx, form, draft.id, parse(form.fields.partial(), draft.data));
  return replyOf(application, headline(application, form, "已保存，尚未提交。", "is saved, and not yet submitted."));
}

async function takeEffect(
  ctx: PrivilegedActorContext,
  form: ApplicationForm,
  { number, orgId, data, submittedAt }: Application,
): Promise<Text> {
  const applicant = (await loadDirectory(ctx.tx)).byId(orgId);
  return form.takeEffect(ctx, {
    number,
    applicant,
    data: parseStored(form.fields, data),
    submittedAt: present(submittedAt, "the time of submission"),
  });
}

/** Says which application is being signed or decided, and all that it holds. */
async function showApplication(ctx: ActorContext, form: ApplicationForm, application: Application): Promise<void> {
  const { tx, effect } = ctx;
  effect.about(application.number);
  effect.fact(terms.form, form.title);
  effect.fact(terms.applicant, (await loadDirectory(tx)).byId(application.orgId).name);
  const { fields, values } = showableForm({ fields: describe(form.fields), values: application.data });
  effect.filing = { id: application.id, fields, values };
}

/** Runs what approval would, and undoes it. Approval is the operator's act, so it needs the operator's privilege. */
const rehearseEffect = (ctx: ActorContext, form: ApplicationForm, application: Application): Promise<Text> =>
  rehearse(ctx.tx, () => unsafeAsDepository(ctx, (depository) => takeEffect(depository, form, application)));

/** A firm may co-sign an application that could not yet be approved. So a refusal here only leaves the effect unknown. */
async function showWhatIsSigned(ctx: ActorContext, form: ApplicationForm, application: Application): Promise<void> {
  const part = ctx.effect.part();
  try {
    await rehearseEffect({ ...ctx, effect: part }, form, application);
    ctx.effect.absorb(part);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    ctx.effect.fact(
      t("批准后的结果", "Once approved"),
      t("目前不能生效，因此无法预先算出。", "It could not take effect now, so its figures cannot be worked out."),
    );
  }
}

async function cosignerOf(ctx: ActorContext, form: ApplicationForm, { data }: Application): Promise<Firm | undefined> {
  if (!form.cosigner) return undefined;
  const directory = await loadDirectory(ctx.tx);
  const code = await form.cosigner(data, ctx);
  return directory.require(code, "cosigner");
}

export async function submitApplication(
  ctx: ActorContext,
  forms: ApplicationForm[],
  draft: Draft,
): Promise<ApplicationReply> {
  const { now } = ctx;
  const form = formFor(ctx, forms, draft.form);
  const stored = await store(ctx, form, draft.id, parse(form.fields, draft.data));
  const application = { ...stored, submittedAt: now };
  await rehearseEffect(ctx, form, application);
  ctx.effect.about(form.title);

  const cosigner = await cosignerOf(ctx, form, application);
  await move(ctx, application, "submit", {
    status: cosigner ? "cosigning" : "submitted",
    cosignerOrgId: cosigner?.id ?? null,
    submittedAt: now,
  });
  const message = cosigner
    ? headline(application, form, `待 ${cosigner.name} 会签。`, `awaits the signature of ${cosigner.name}.`)
    : headline(application, form, "待运营方审核。", "awaits the operator's review.");
  if (cosigner) await notify(ctx, [{ orgId: cosigner.id, message, page: pageOf(application) }]);
  else await notifyOperator(ctx, { message, page: pageOf(application) });
  return replyOf(application, message);
}

export async function cosignApplication(
  ctx: ActorContext,
  forms: ApplicationForm[],
  id: number,
): Promise<ApplicationReply> {
  const application = await claim(ctx, id, "cosign");
  const form = formOf(forms, application);
  await showApplication(ctx, form, application);
  await showWhatIsSigned(ctx, form, application);
  await move(ctx, application, "cosign", { status: "submitted" });
  const message = headline(
    application,
    form,
    "已会签，待运营方审核。",
    "is co-signed, and awaits the operator's review.",
  );
  await notifyOperator(ctx, { message, page: pageOf(application) });
  return replyOf(application, message);
}

const endings = {
  return: {
    status: "returned",
    zh: "已退回，请修改后重新提交",
    en: "was returned to be corrected and submitted again",
  },
  reject: { status: "rejected", zh: "已被拒绝", en: "was rejected" },
  withdraw: { status: "withdrawn", zh: "已撤回", en: "was withdrawn" },
} as const;

type Ending = { id: number; action: keyof typeof endings; comment?: string };

export async function endReview(
  ctx: ActorContext,
  forms: ApplicationForm[],
  { id, action, comment }: Ending,
): Promise<ApplicationReply> {
  const application = await claim(ctx, id, action);
  const form = formOf(forms, application);
  await showApplication(ctx, form, application);
  const { status, zh, en } = endings[action];
  await move(ctx, application, action, { status }, comment);
  const message = headline(
    application,
    form,
    comment ? `${zh}：${comment}` : `${zh}。`,
    comment ? `${en}: ${comment}` : `${en}.`,
  );
  if (action !== "withdraw") await notify(ctx, [{ orgId: application.orgId, message, page: pageOf(application) }]);
  return replyOf(application, message);
}

export async function approveApplication(
  ctx: PrivilegedActorContext,
  forms: ApplicationForm[],
  id: number,
): Promise<ApplicationReply> {
  // An effect such as closing an account must not race an order that uses it.
  await lockDay(ctx.tx, "exclusive");
  const application = await claim(ctx, id, "approve");
  const form = formOf(forms, application);
  await showApplication(ctx, form, application);
  const effect = await takeEffect(ctx, form, application);
  await move(ctx, application, "approve", { status: "approved", effect });
  const message = headline(application, form, `已批准。${effect.zh}`, `is approved. ${effect.en}`);
  const parties = [application.orgId, application.cosignerOrgId].filter((orgId) => orgId !== null);
  await notify(
    ctx,
    parties.map((orgId) => ({ orgId, message, page: pageOf(application) })),
  );
  return replyOf(application, message);
}
