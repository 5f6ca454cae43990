import type { TRPCMutationProcedure, TRPCQueryProcedure } from "@trpc/server";
import { z } from "zod";
import type { Db, TransactionKind } from "@/db/client";
import type { ActionKind, Role, UserLevel } from "@/lib/choices";
import type { FilledForm } from "@/lib/effect";
import type { Field } from "@/lib/fields";
import type { PageLink } from "@/lib/page-links";
import { present } from "@/lib/refusal";
import type { AnyRow, ListPage } from "@/lib/table";
import type { Reply, Text } from "@/lib/text";
import { describeEffect } from "@/server/desk/effects";
import { withoutSecrets } from "@/server/platform/access/audit";
import {
  type CommandDefinition,
  type DryRun,
  type Envelope,
  envelope,
  type Outcome,
  runCommand,
  tryCommand,
} from "@/server/platform/commands/command";
import { storedFormOf } from "@/server/platform/commands/stored-form";
import { lapsesOvernight } from "@/server/platform/commands/verb";
import { asRefusal } from "@/server/platform/context/as-refusal";
import type { ActorContext } from "@/server/platform/context/context";
import type { List } from "@/server/platform/lists/definition";
import { type ExportOptions, exportList, type ServedDownload } from "@/server/platform/lists/export";
import { readPage } from "@/server/platform/lists/page";
import { listInput } from "@/server/platform/lists/query";
import { describe, type FormSchema, parse } from "@/server/platform/validation/schema";
import { parseStored } from "@/server/platform/validation/stored";
import { contextOf, makers, runAs } from "./authorise";
import { type Access, type ContextOf, type Operation, type RequestContext, toTrpcError, trpc } from "./trpc";

export type Query<Input, Output> = TRPCQueryProcedure<{ input: Input; output: Output; meta: Operation }>;

export type Command<Input, Result = Reply> = TRPCMutationProcedure<{
  input: Input & z.input<typeof envelope>;
  output: Outcome<Result> | DryRun;
  meta: Operation;
}>;

export type ListQuery<Row extends AnyRow = AnyRow> = Query<z.input<typeof listInput>, ListPage<Row>>;

export const noInput = z.strictObject({});

/** Input is parsed inside the transaction, after the role check, so a stranger learns nothing from it. */
const unparsed = trpc.procedure.input((raw: unknown): unknown => raw ?? {});

const answering = <T>(path: string, answer: Promise<T>): Promise<T> =>
  answer.catch((error: unknown) => {
    throw toTrpcError(asRefusal(error, path));
  });

type QueryOptions<Context, S extends z.ZodType, Output> = Pick<Access, "scope" | "beforeEnrolment"> & {
  input: S;
  /** For one that a page draws as a form. */
  title?: Text;
  levels?: UserLevel[];
  /** Set for a query that writes and then undoes it. `steps` if it runs the timetable, beside which nobody may write. */
  rehearses?: boolean | "steps";
  isLong?: boolean;
  /** The list that it answers with, if it is one. */
  list?: List;
  read: (ctx: Context, input: z.output<S>) => Output | Promise<Output>;
  download?: (ctx: Context, input: z.output<S>, options: ExportOptions) => ServedDownload | Promise<ServedDownload>;
};

function transactionKindOf(rehearses: boolean | "steps" | undefined): TransactionKind | "alone" {
  if (rehearses === "steps") return "alone";
  return rehearses ? "write" : "read";
}

export function query<Caller extends Access["role"], S extends z.ZodType, Output>(
  role: Caller,
  options: QueryOptions<ContextOf<Caller>, S, Output>,
): Query<z.input<S>, Output> {
  const { input: schema, read, download, levels, rehearses, title, isLong, scope = "read", beforeEnrolment } = options;
  const access = { role, levels, scope, beforeEnrolment };
  return unparsed
    .meta({
      access,
      isLong,
      list: options.list,
      isRehearsal: rehearses === "steps",
      input: schema,
      read: async (ctx, raw) => read(contextOf(role, ctx), parse(schema, raw)),
      form: title && { title, fields: describe(schema as z.ZodType as FormSchema) },
      download: download && (async (ctx, raw, format) => download(contextOf(role, ctx), parse(schema, raw), format)),
    })
    .query(({ ctx, input, path }) =>
      answering(
        path,
        runAs(ctx, access, transactionKindOf(rehearses), async (day) =>
          read(contextOf(role, day), parse(schema, input)),
        ),
      ),
    ) as Query<z.input<S>, Output>;
}

export function list<Row extends AnyRow>(role: Access["role"], definition: List<Row>): ListQuery<Row> {
  const roleOf = ({ actor }: ActorContext): Role => (role === "common" ? present(actor.roles[0], "a role") : role);
  return query(role, {
    input: listInput,
    list: definition,
    read: (ctx, input) => readPage(ctx, roleOf(ctx), definition, input),
    download: (ctx, input, options) => exportList(ctx, roleOf(ctx), definition, input, options),
  });
}

type CommandOptions<Context, S extends FormSchema, Stored, Result> = Pick<Access, "scope" | "beforeEnrolment"> & {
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
  /**
   * The schema of what waits for a checker, which is parsed again on approval. By default it is `input`, with a
   * `passwordHash` in place of any `password`. A four-eyes command whose `prepare` does anything else must give it.
   */
  stored?: z.ZodType<NoInfer<Stored>>;
  /** Set where trying it out would be a guess at a password. */
  hasNoPreview?: boolean;
  /** What a checker is shown as its form, where that is not its input. */
  review?: (input: Stored) => FilledForm;
  /** Says what it does through `ctx.effect`, where its input and the ledger do not show that already. */
  run: (ctx: Context, input: Stored) => Promise<Result>;
  /** Where what it made is seen, as a path under any role. An approved request links to it. */
  page?: PageLink | ((input: Stored, result: Result) => PageLink);
  /** Runs outside the transaction, and again on a retry. */
  afterCommit?: (db: Db) => Promise<void>;
};

type Replied<Result> = Result extends Reply ? Result : Reply;

/**
 * Erases a command's own types, which only its route needs. The casts hold because `stored` is always what `prepare`
 * or `parseStored` returned. Only `review` is also given a stored input that has not been parsed.
 */
function definitionOf<Caller extends Access["role"], S extends FormSchema, Stored, Result>(
  role: Caller,
  options: CommandOptions<ContextOf<Caller>, S, Stored, Result>,
  fields: Field[],
): CommandDefinition {
  const { title, fourEyes, isAlwaysChecked, shownOnce, prepare, review, run, page } = options;
  const isForToday = options.isForToday ?? lapsesOvernight(fourEyes);
  const storedSchema = options.stored ?? storedFormOf(options.input);
  return {
    title,
    fourEyes,
    isAlwaysChecked,
    isForToday,
    shownOnce,
    prepare: async (input, secrets) => (prepare ? prepare(input as z.output<S>, secrets) : input),
    parseStored: (stored) => parseStored(storedSchema, stored),
    describeEffect: (ctx, entered) => describeEffect(ctx, { title, isForToday }, entered),
    review: (stored) =>
      review?.(stored as Stored) ?? { fields, values: withoutSecrets(stored) as FilledForm["values"] },
    run: (ctx, stored) => run(contextOf(role, ctx), stored as Stored) as Promise<Reply | undefined>,
    page: (stored, result) => (typeof page === "function" ? page(stored as Stored, result as Result) : page),
  };
}

/** A write. It can be asked for its effect first, and then held to it. */
export function command<Caller extends Access["role"], S extends FormSchema, Result, Stored = z.output<S>>(
  role: Caller,
  options: CommandOptions<ContextOf<Caller>, S, Stored, Result>,
): Command<z.input<S>, Replied<Result>> {
  const { title, note, fourEyes, levels = makers, beforeEnrolment, isLong, hasNoPreview } = options;
  const scope = options.scope ?? (fourEyes === "administration" ? undefined : fourEyes);
  const access = { role, levels, scope, beforeEnrolment };
  const fields = describe(options.input);
  const schema = options.input.extend(envelope.shape);
  const definition = definitionOf(role, options, fields);

  async function answer(caller: RequestContext, procedure: string, raw: unknown): Promise<Outcome<Reply> | DryRun> {
    const outcome = await runAs<Outcome<Reply> | DryRun>(caller, access, "write", (ctx) => {
      const { requestId, dryRun, expectedEffect, onDoubt, ...input } = parse(schema, raw) as Envelope;
      const request = { procedure, input, requestId, expectedEffect, onDoubt };
      return dryRun ? tryCommand(ctx, definition, request) : runCommand(ctx, definition, request);
    });
    if (outcome.status !== "dry_run") await options.afterCommit?.(caller.db);
    return outcome;
  }

  return unparsed
    .meta({ access, input: schema, form: { title, note, fields, hasNoPreview }, verb: definition, fourEyes, isLong })
    .mutation(({ ctx, input, path }) => answering(path, answer(ctx, path, input))) as Command<
    z.input<S>,
    Replied<Result>
  >;
}
