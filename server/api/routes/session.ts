import { z } from "zod";
import { userLevels } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import type { FormDescription } from "@/lib/fields";
import { present, Refusal } from "@/lib/refusal";
import { pickSources } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { findOptions } from "@/server/desk/picks";
import { sheetFormat } from "@/server/files/write-table";
import { markRead } from "@/server/platform/access/inbox";
import { inboxList } from "@/server/platform/access/lists";
import { loadSession, type Session } from "@/server/platform/access/session-summary";
import { describeFile, ownFile, storedFileDownload, storeFile } from "@/server/platform/access/stored-files";
import type { Actor } from "@/server/platform/context/context";
import { jobState, startJob } from "@/server/platform/jobs/records";
import { labelsOf } from "@/server/platform/timetable/lists";
import { fileInput } from "@/server/platform/uploads/file-input";
import type { RowKind } from "@/server/platform/uploads/intake";
import { uploadTemplate } from "@/server/platform/uploads/upload";
import { describe, form, parse } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { intakes } from "@/server/rulebooks";
import { hasAccess, requireAccess } from "../authorise";
import type { Catalogue, Listed } from "../operations";
import { command, list, noInput, query } from "../procedures";
import type { Access } from "../trpc";

/** A checker may reconcile, which starts with a file. A viewer stores nothing. */
const fileStorage = { role: "common", scope: "any", levels: ["administrator", "maker", "checker"] } satisfies Access;

/** A form that cannot be sent without a file is of no use to someone who may not store one. */
function canFinish(actor: Actor, { access, form }: Listed): boolean {
  const needsFile = form?.fields.some(({ type, optional }) => type === "file" && !optional);
  return hasAccess(actor, access) && (!needsFile || hasAccess(actor, fileStorage));
}

function permittedTo(actor: Actor, operations: Listed[]): Session["permitted"] {
  const permitted = operations.filter((operation) => canFinish(actor, operation));
  return Object.fromEntries(permitted.map(({ path, form }) => [path, form?.title ?? null]));
}

/** The worker checks access and input again. Checking now refuses at once a job that could only fail. */
function requireStartable(actor: Actor, operation: Listed, input: unknown): void {
  const { path, access, isLong } = operation;
  requireAccess(actor, access);
  if (!isLong)
    throw new Refusal("NOT_A_JOB", t(`${path} 须直接调用。`, `${path} is called directly.`), { field: "path" });
  parse(operation.input, input);
}

const kindNamed = (wanted: string): RowKind =>
  present(
    intakes.find(({ key }) => key === wanted),
    "a kind of file",
  );

const everyLevel = keysOf(userLevels);

const jobRoutes = (find: Catalogue["find"]) => ({
  start: command("common", {
    title: t("开始后台任务", "Start a job"),
    scope: "any",
    input: z.strictObject({ path: valid.text(), input: z.record(z.string(), z.unknown()) }),
    run(ctx, { path, input }) {
      requireStartable(ctx.actor, find(path), input);
      return startJob(ctx, path, input);
    },
  }),
  get: query("common", {
    input: z.strictObject({ jobId: z.uuid() }),
    scope: "any",
    read: (ctx, { jobId }) => jobState(ctx, jobId),
  }),
});

const fileRoutes = {
  store: command("common", {
    title: t("上传文件", "Store a file"),
    scope: fileStorage.scope,
    levels: fileStorage.levels,
    input: z.strictObject({ name: valid.text({ max: 200 }), content: z.string() }),
    run: (ctx, { name, content }) => storeFile(ctx, name, content),
  }),
  template: query("common", {
    input: z.strictObject({
      kind: valid.choice(labelsOf(intakes.map(({ key, title }) => ({ key, label: title })))),
    }),
    read: (_ctx, { kind }) => ({ fields: describe(kindNamed(kind).row) }),
    download: (_ctx, { kind }, { format, locale }) => uploadTemplate(kindNamed(kind), sheetFormat(format), locale),
  }),
  get: query("common", {
    input: fileInput,
    read: (ctx, { fileId }) => describeFile(ctx, fileId),
    download: async (ctx, { fileId }) => storedFileDownload(await ownFile(ctx, fileId)),
  }),
};

export const sessionRoutes = ({ find, all }: Catalogue) => ({
  session: query("common", {
    scope: "any",
    beforeEnrolment: true,
    input: noInput,
    read: (ctx) => loadSession(ctx, permittedTo(ctx.actor, all())),
  }),

  form: query("common", {
    beforeEnrolment: true,
    input: z.strictObject({ path: valid.text() }),
    read({ actor }, { path }): FormDescription {
      const operation = find(path);
      requireAccess(actor, operation.access);
      if (!operation.form) throw new Refusal("NOT_FOUND", t(`${path} 没有表单。`, `${path} has no form.`));
      return operation.form;
    },
  }),

  options: query("common", {
    input: z.strictObject({ source: z.enum(pickSources), search: valid.text().optional() }),
    read: (ctx, { source, search }) => findOptions(ctx, source, search),
  }),

  inbox: {
    list: list("common", inboxList),
    markRead: command("common", {
      title: t("标为已读", "Mark as read"),
      levels: everyLevel,
      input: form({ id: valid.id().optional() }),
      run: markRead,
    }),
  },

  jobs: jobRoutes(find),
  files: fileRoutes,
});
