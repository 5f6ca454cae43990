import type { TRPCMutationProcedure, TRPCQueryProcedure } from "@trpc/server";
import { z } from "zod";
import { type Db, rehearse } from "@/db/client";
import type { ActionKind, Role, UserLevel } from "@/lib/choices";
import { present } from "@/lib/refusal";
import type { ListPage } from "@/lib/table";
import { type Reply, type Text, t } from "@/lib/text";
import { recordAudit, withoutSecrets } from "@/server/access/audit";
import { askForApproval, needsChecker } from "@/server/access/four-eyes";
import { onlyOnce } from "@/server/access/requests";
import type { ActorContext } from "@/server/context/context";
import type { Download } from "@/server/files/output";
import type { List } from "@/server/lists/definition";
import { type ExportOptions, exportList } from "@/server/lists/export";
import { readPage } from "@/server/lists/page";
import { listInput } from "@/server/lists/query";
import { describe, type FormSchema, parse } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { makers, runAs } from "./authorise";
import { type Access, asRefusal, type Operation, type Review, toTrpcError, trpc } from "./trpc";

export type Query<Input, Output> = TRPCQueryProcedure<{ input: Input; output: Output; meta: Operation }>;

export type Outcome<Result> = (
  | { status: "done"; result: Result }
  | { status: "awaiting_approval"; approvalId: number }
) & {
  /** Secrets that are stored only as hashes, so that a retry cannot give them again. */
  shownOnce?: { label: Text; values: string[] };
};

export type Command<Input, Result = Reply> = TRPCMutationProcedure<{
  input: Input & { requestId: string };
  output: Outcome<Result>;
  meta: Operation;
}>;

export type ListQuery = Query<z.input<typeof listInput>, ListPage>;

export const noInput = z.strictObject({});

/** Input is parsed inside the transaction, after the role check, so a stranger learns nothing from it. */
const unparsed = trpc.procedure.input((raw: unknown): unknown => raw ?? {});

const answering = <T>(path: string, answer: Promise<T>): Promise<T> =>
  answer.catch((error: unknown) => {
    throw toTrpcError(asRefusal(error, path));
  });

type QueryOptions<S extends z.ZodType, Output> = Pick<Access, "scope" | "beforeEnrolment"> & {
  input: S;
  /** For one that a page draws as a form. */
  title?: Text;
  levels?: UserLevel[];
  /** For a rehearsal, which writes and then undoes. */
  rehearses?: boolean | "steps";
  isLong?: boolean;
  read: (ctx: ActorContext, input: z.output<S>) => Output | Promise<Output>;
  download?: (ctx: ActorContext, input: z.output<S>, options: ExportOptions) => Download | Promise<Download>;
};

export function query<S extends z.ZodType, Output>(
  role: Access["role"],
  options: QueryOptions<S, Output>,
): Query<z.input<S>, Output> {
  const { input: schema, read, download, levels, rehearses, title, isLong, scope = "read", beforeEnrolment } = options;
  const access = { role, levels, scope, beforeEnrolment };
  return unparsed
    .meta({
      access,
      isLong,
      isRehearsal: rehearses === "steps",
      input: schema,
      read: async (ctx, raw) => read(ctx, parse(schema, raw)),
      form: title && { title, fields: describe(schema as z.ZodType as FormSchema) },
      download: download && (async (ctx, raw, format) => download(ctx, parse(schema, raw), format)),
    })
    .query(({ ctx, input, path }) =>
      answering(
        path,
        runAs(ctx, access, rehearses === "steps" ? "alone" : rehearses ? "write" : "read", async (day) =>
          read(day, parse(schema, input)),
        ),
      ),
    ) as Query<z.input<S>, Output>;
}

export function list(role: Access["role"], definition: List): ListQuery {
  const roleOf = ({ actor }: ActorContext): Role => (role === "common" ? present(actor.roles[0], "a role") : role);
  return query(role, {
    input: listInput,
    read: (ctx, input) => readPage(ctx, roleOf(ctx), definition, input),
    download: (ctx, input, options) => exportList(ctx, roleOf(ctx), definition, input, options),
  });
}

type CommandOptions<S extends FormSchema, Stored, Result> = Pick<Access, "scope" | "beforeEnrolment"> & {
  title: Text;
  /** Shown above its form. */
  note?: Text;
  input: S;
  levels?: readonly UserLevel[];
  /** The kind of action under which a firm can require a checker for it. */
  fourEyes?: ActionKind;
  isAlwaysChecked?: boolean;
  /** It acts on the day on which it runs, so a checker must not approve it on a later one. */
  isForToday?: boolean;
  shownOnce?: { label: Text; make: () => string[] };
  isLong?: boolean;
  /** Makes the input fit to store while it waits for a checker: a password becomes its hash. */
  prepare?: (input: z.output<S>, secrets: string[]) => Promise<Stored>;
  /** Names the record that it acts on, where the input has only an id. */
  subject?: (ctx: ActorContext, input: Stored) => Promise<Text>;
  review?: (input: Stored) => Review;
  run: (ctx: ActorContext, input: Stored) => Promise<Result>;
  /** Runs outside the transaction, and again on a retry. */
  afterCommit?: (db: Db) => Promise<void>;
};

const requestId = v.code({
  pattern: /^[\w.:-]{1,100}$/,
  expected: t("请求编号（至多 100 位字母、数字或 _ . : -）", "a request id of up to 100 letters, digits or _ . : -"),
});

type Replied<Result> = Result extends Reply ? Result : Reply;

/** A write: once for each request id, past a checker where the firm wants one, and with its audit row. */
export function command<S extends FormSchema, Result, Stored = z.output<S>>(
  role: Access["role"],
  options: CommandOptions<S, Stored, Result>,
): Command<z.input<S>, Replied<Result>> {
  const { title, note, fourEyes, levels = makers, beforeEnrolment, shownOnce } = options;
  const scope = options.scope ?? (fourEyes === "administration" ? undefined : fourEyes);
  const access = { role, levels, scope, beforeEnrolment };
  const fields = describe(options.input);
  const schema = options.input.extend({ requestId });
  const done = { message: t(`${title.zh}：已完成。`, `${title.en}: done.`) };
  const run = async (ctx: ActorContext, stored: Stored): Promise<Reply> =>
    ((await options.run(ctx, stored)) as Reply | undefined) ?? done;
  const review = (stored: Stored): Review =>
    options.review?.(stored) ?? { fields, values: withoutSecrets(stored) as Review["values"] };

  async function carryOut(
    ctx: ActorContext,
    path: string,
    id: string,
    input: z.output<S>,
    secrets: string[],
  ): Promise<Outcome<Reply>> {
    const stored = options.prepare ? await options.prepare(input, secrets) : (input as Stored);
    const subject = await options.subject?.(ctx, stored);
    const named = subject ? t(`${title.zh}：${subject.zh}`, `${title.en}: ${subject.en}`) : title;
    const event = { procedure: path, requestId: id };
    if (fourEyes && (options.isAlwaysChecked || needsChecker(ctx.actor, fourEyes))) {
      // What would be refused anyway is refused now, to the person who can correct it.
      await rehearse(ctx.tx, () => run(ctx, stored));
      const approvalId = await askForApproval(ctx, { procedure: path, title: named, input: stored });
      await recordAudit(ctx, {
        ...event,
        title: t(`提交复核：${named.zh}`, `Sent to a checker: ${named.en}`),
        detail: { approvalId, input },
      });
      return { status: "awaiting_approval", approvalId };
    }
    const result = await run(ctx, stored);
    await recordAudit(ctx, { ...event, title: named, detail: auditDetail(input, result) });
    return { status: "done", result };
  }

  const checked = fourEyes && {
    // An order approved the next morning would deal at another day's NAV.
    isForToday: options.isForToday ?? fourEyes === "orders",
    review: (stored: unknown) => review(stored as Stored),
    run: (ctx: ActorContext, stored: unknown) => run(ctx, stored as Stored),
  };
  return unparsed
    .meta({ access, input: schema, form: { title, note, fields }, checked, isLong: options.isLong })
    .mutation(({ ctx: request, input: raw, path }) => {
      const committed = runAs(request, access, "write", async (ctx) => {
        const { requestId: id, ...input } = parse(schema, raw) as z.output<S> & { requestId: string };
        let secrets: Outcome<Reply>["shownOnce"];
        const outcome = await onlyOnce(ctx, { requestId: id, procedure: path, input }, () => {
          secrets = shownOnce && { label: shownOnce.label, values: shownOnce.make() };
          return carryOut(ctx, path, id, input as z.output<S>, secrets?.values ?? []);
        });
        return secrets ? { ...outcome, shownOnce: secrets } : outcome;
      });
      return answering(
        path,
        committed.then(async (outcome) => {
          await options.afterCommit?.(request.db);
          return outcome;
        }),
      );
    }) as Command<z.input<S>, Replied<Result>>;
}

/** The input, and whatever numbers the command gave out, so that the trail can be searched by either. */
export const auditDetail = (input: unknown, { message: _message, warning: _warning, ...made }: Reply): object => ({
  ...(input as object),
  ...made,
});
