import { initTRPC, TRPCError } from "@trpc/server";
import type { z } from "zod";
import type { Db } from "@/db/client";
import type { ActionKind, Role, TokenScope, UserLevel } from "@/lib/choices";
import type { FormDescription } from "@/lib/fields";
import { Refusal, type RefusalCode, type RefusalDetail } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { Verb } from "@/server/platform/commands/verb";
import type { Actor, ActorContext, PrivilegedActorContext } from "@/server/platform/context/context";
import type { List } from "@/server/platform/lists/definition";
import type { ExportOptions, ServedDownload } from "@/server/platform/lists/export";
import { abridged, cappedRefusal } from "@/server/platform/validation/capped";

export type RequestContext = { db: Db; userId: number | undefined } & Pick<ActorContext, "onProgress"> &
  Pick<Actor, "sessionId" | "token">;

/** Who may call. `common` is any role, and no `levels` is any level. */
export type Access = {
  role: Role | "common";
  levels?: readonly UserLevel[];
  /** What an API token needs for it. With none, no token may call it. `any` is for what serves every other call. */
  scope?: TokenScope | "any";
  /** Open to a user who has yet to turn on the one-time codes that its firm requires. */
  beforeEnrolment?: boolean;
};

/** The operator's transaction is never confined to a tenant, so its procedures have the depository's privilege. */
export type ContextOf<Caller extends Access["role"]> = [Caller] extends ["operator"]
  ? PrivilegedActorContext
  : ActorContext;

/** What the rest of the API needs to know of a procedure, beside how to call it. */
export type Operation = {
  access: Access;
  input: z.ZodType;
  form?: FormDescription;
  /** Set for a query, so that another can ask it within its own transaction. */
  read?: (ctx: ActorContext, input: unknown) => Promise<unknown>;
  /** Set where it answers with a list. */
  list?: List;
  /** Set where it runs the timetable's steps, to undo them. */
  isRehearsal?: boolean;
  /** Set where it may be run as a job. */
  isLong?: boolean;
  /** Set where the procedure can also be fetched as a file. */
  download?: (ctx: ActorContext, input: unknown, options: ExportOptions) => Promise<ServedDownload>;
  /** Set for a command: shows, and carries out, what a maker stored. */
  verb?: Verb;
  /** The kind of action under which a firm can require a checker for it. */
  fourEyes?: ActionKind;
};

const TRPC_CODES: Partial<Record<RefusalCode, TRPCError["code"]>> = {
  NOT_LOGGED_IN: "UNAUTHORIZED",
  WRONG_ROLE: "FORBIDDEN",
  WRONG_LEVEL: "FORBIDDEN",
  CROSS_SITE: "FORBIDDEN",
  WRONG_SCOPE: "FORBIDDEN",
  TOTP_REQUIRED: "FORBIDDEN",
  TOO_MANY_REQUESTS: "TOO_MANY_REQUESTS",
  REQUEST_TOO_LARGE: "PAYLOAD_TOO_LARGE",
  UNSUPPORTED_MEDIA_TYPE: "UNSUPPORTED_MEDIA_TYPE",
  NOT_FOUND: "NOT_FOUND",
  INTERNAL_ERROR: "INTERNAL_SERVER_ERROR",
};

export const toTrpcError = (refusal: Refusal): TRPCError =>
  new TRPCError({ code: TRPC_CODES[refusal.detail.code] ?? "BAD_REQUEST", message: refusal.message, cause: refusal });

const NOT_JSON = new Refusal(
  "INVALID_INPUT",
  t("请求内容不是 JSON，或已被截断。", "The request's input is not JSON, or is cut short."),
);

export const trpc = initTRPC
  .context<RequestContext>()
  .meta<Operation>()
  .create({
    isDev: false,
    errorFormatter: ({ shape, error }) => {
      // tRPC parses the input itself, so only here is it known that it was not JSON.
      const cause = error.cause instanceof SyntaxError ? NOT_JSON : error.cause;
      const refusal: RefusalDetail | undefined = cause instanceof Refusal ? cappedRefusal(cause.detail) : undefined;
      return { ...shape, message: abridged(shape.message), data: { ...shape.data, refusal } };
    },
  });
