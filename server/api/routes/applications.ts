import { z } from "zod";
import type { Field } from "@/lib/fields";
import type { FormKey } from "@/lib/rulebooks";
import { type Text, t } from "@/lib/text";
import { everyApplication } from "@/server/desk/applications";
import { storedFileDownload } from "@/server/platform/access/stored-files";
import { draftFields, reviewOfDraft, submissionSchema } from "@/server/platform/applications/drafts";
import { printApplication } from "@/server/platform/applications/print";
import { applicationDetail, attachedFile } from "@/server/platform/applications/records";
import {
  approveApplication,
  cosignApplication,
  endReview,
  pageOf,
  saveDraft,
  submitApplication,
} from "@/server/platform/applications/workflow";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { applicationForms as forms } from "@/server/rulebooks";
import { command, list, noInput, query } from "../procedures";

export type FormOnOffer = { key: FormKey; title: Text; article?: Text; fields: Field[] };

const byId = form({ id: valid.id() });
const withComment = form({ id: valid.id(), comment: valid.longText() });

const decision = { fourEyes: "applications", page: pageOf } as const;

export const applicationRoutes = {
  list: list("common", everyApplication),
  forms: query("common", {
    input: noInput,
    read: ({ actor }): FormOnOffer[] =>
      forms
        .filter(({ roles }) => roles.some((role) => actor.roles.includes(role)))
        .map(({ key, title, article, fields }) => ({ key, title, article, fields: describe(fields) })),
  }),
  get: query("common", {
    input: byId,
    read: (ctx, { id }) => applicationDetail(ctx, forms, id),
    download: async (ctx, { id }, { locale }) => printApplication(ctx, await applicationDetail(ctx, forms, id), locale),
  }),
  attachment: query("common", {
    input: z.strictObject({ id: valid.id(), document: valid.text() }),
    read: async (ctx, input) => ({ name: (await attachedFile(ctx, input)).name }),
    download: async (ctx, input) => storedFileDownload(await attachedFile(ctx, input)),
  }),
  saveDraft: command("common", {
    title: t("保存申请草稿", "Save a draft"),
    input: draftFields,
    run: (ctx, input) => saveDraft(ctx, forms, input),
  }),
  submit: command("common", {
    title: t("提交申请", "Submit an application"),
    fourEyes: "applications",
    input: draftFields,
    stored: submissionSchema(forms),
    review: (draft) => reviewOfDraft(forms, draft),
    run: (ctx, input) => submitApplication(ctx, forms, input),
    page: (_input, submitted) => pageOf(submitted),
  }),
  cosign: command("common", {
    ...decision,
    title: t("会签", "Co-sign"),
    input: byId,
    run: (ctx, { id }) => cosignApplication(ctx, forms, id),
  }),
  return: command("common", {
    ...decision,
    title: t("退回申请", "Return"),
    input: withComment,
    run: (ctx, input) => endReview(ctx, forms, { ...input, action: "return" }),
  }),
  withdraw: command("common", {
    ...decision,
    title: t("撤回申请", "Withdraw"),
    input: byId,
    run: (ctx, { id }) => endReview(ctx, forms, { id, action: "withdraw" }),
  }),
};

export const reviewRoutes = {
  approve: command("operator", {
    ...decision,
    title: t("批准申请", "Approve"),
    note: t("批准后立即生效。", "It takes effect at once."),
    input: byId,
    run: (ctx, { id }) => approveApplication(ctx, forms, id),
  }),
  reject: command("operator", {
    ...decision,
    title: t("拒绝申请", "Reject"),
    input: withComment,
    run: (ctx, input) => endReview(ctx, forms, { ...input, action: "reject" }),
  }),
};
