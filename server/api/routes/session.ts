import { and, eq } from "drizzle-orm";
import { z } from "zod";
import { approvals } from "@/db/schema/access";
import type { Mode } from "@/db/schema/timetable";
import { userLevels } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import type { FormDescription } from "@/lib/fields";
import { present, Refusal } from "@/lib/refusal";
import { pickSources } from "@/lib/rulebooks";
import { type Text, t } from "@/lib/text";
import { findOptions } from "@/server/desk/picks";
import type { Download } from "@/server/files/output";
import { countUnread, markRead } from "@/server/platform/access/inbox";
import { inboxList } from "@/server/platform/access/lists";
import { describeFile, ownFile, type StoredFile, storeFile } from "@/server/platform/access/stored-files";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import { labelsOf } from "@/server/platform/timetable/lists";
import type { RowKind } from "@/server/platform/uploads/intake";
import { uploadTemplate } from "@/server/platform/uploads/upload";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { uploadKinds } from "@/server/rulebooks";
import { hasAccess, requireAccess } from "../authorise";
import { jobState, startJob, wakeWorker } from "../jobs";
import type { Catalogue, Listed } from "../operations";
import { command, list, noInput, query } from "../procedures";
import type { Access } from "../trpc";

export type Session = Omit<Actor, "userId" | "orgId" | "sessionId"> & {
  mode: Mode;
  now: string;
  unread: number;
  pendingChecks: number;
  /** The procedures that this user can carry through, with the title of each command. Pages offer no others. */
  permitted: Record<string, Text | null>;
};

/** A checker may reconcile, which starts with a file. A viewer stores nothing. */
const fileStorage = { role: "common", scope: "any", levels: ["administrator", "maker", "checker"] } satisfies Access;

/** A form that cannot be sent without a file is of no use to someone who may not store one. */
function canFinish(actor: Actor, { access, form }: Listed): boolean {
  const needsFile = form?.fields.some(({ type, optional }) => type === "file" && !optional);
  return hasAccess(actor, access) && (!needsFile || hasAccess(actor, fileStorage));
}

async function loadSession(ctx: ActorContext, operations: Listed[]): Promise<Session> {
  const { userId: _userId, sessionId: _sessionId, orgId, ...actor } = ctx.actor;
  const pendingChecks = await ctx.tx.$count(
    approvals,
    and(eq(approvals.orgId, orgId), eq(approvals.status, "pending")),
  );
  const permitted = operations
    .filter((operation) => canFinish(ctx.actor, operation))
    .map(({ path, form }) => [path, form?.title ?? null]);
  return {
    ...actor,
    mode: ctx.mode,
    now: ctx.now,
    unread: await countUnread(ctx),
    pendingChecks,
    permitted: Object.fromEntries(permitted),
  };
}

/** Always as bytes to save: what a user uploaded is never rendered on our origin. */
export const storedFileDownload = ({ name, content }: StoredFile): Download => ({
  fileName: name,
  contentType: "application/octet-stream",
  body: [content],
});

const kindNamed = (wanted: string): RowKind =>
  present(
    uploadKinds.find(({ key }) => key === wanted),
    "a kind of file",
  );

const everyLevel = keysOf(userLevels);

export const sessionRoutes = ({ find, all }: Catalogue) => ({
  session: query("common", {
    scope: "any",
    beforeEnrolment: true,
    input: noInput,
    read: (ctx) => loadSession(ctx, all()),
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

  jobs: {
    start: command("common", {
      title: t("开始后台任务", "Start a job"),
      scope: "any",
      input: z.strictObject({ path: valid.text(), input: z.record(z.string(), z.unknown()) }),
      run: (ctx, { path, input }) => startJob(ctx, find(path), input),
      afterCommit: wakeWorker,
    }),
    get: query("common", {
      input: z.strictObject({ jobId: z.uuid() }),
      scope: "any",
      read: (ctx, { jobId }) => jobState(ctx, jobId),
    }),
  },

  files: {
    store: command("common", {
      title: t("上传文件", "Store a file"),
      scope: fileStorage.scope,
      levels: fileStorage.levels,
      input: z.strictObject({ name: valid.text({ max: 200 }), content: z.string() }),
      run: (ctx, { name, content }) => storeFile(ctx, name, content),
    }),
    template: query("common", {
      input: z.strictObject({
        kind: valid.choice(labelsOf(uploadKinds.map(({ key, title }) => ({ key, label: title })))),
      }),
      read: (_ctx, { kind }) => ({ fields: describe(kindNamed(kind).row) }),
      download: (_ctx, { kind }, { format, locale }) =>
        uploadTemplate(kindNamed(kind), format === "csv" ? "csv" : "xlsx", locale),
    }),
    get: query("common", {
      input: form({ fileId: valid.file() }),
      read: (ctx, { fileId }) => describeFile(ctx, fileId),
      download: async (ctx, { fileId }) => storedFileDownload(await ownFile(ctx, fileId)),
    }),
  },
});
