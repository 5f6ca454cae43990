import { z } from "zod";
import { rehearse } from "@/db/client";
import type { ActionKind } from "@/lib/choices";
import type { Doubt, Effect, EffectFact, FilledForm } from "@/lib/effect";
import type { PageLink } from "@/lib/page-links";
import { present } from "@/lib/refusal";
import { headed, type Reply, type Text, t } from "@/lib/text";
import { type AuditEvent, recordAudit } from "@/server/platform/access/audit";
import { askForApproval, needsChecker } from "@/server/platform/access/four-eyes";
import { onlyOnce } from "@/server/platform/access/requests";
import type { ActorContext } from "@/server/platform/context/context";
import { EffectRecorder } from "@/server/platform/context/effect-recorder";
import * as valid from "@/server/platform/validation/values";
import { describeEffect, refuseDoubts, requireEffect, subjectOf } from "./effects";

// What happens to a command between its parsed input and its answer.

/** What every command takes beside its own fields. */
export const envelope = z.object({
  requestId: valid.code({
    pattern: /^[\w.:-]{1,100}$/,
    expected: t("请求编号（至多 100 位字母、数字或 _ . : -）", "a request id of up to 100 letters, digits or _ . : -"),
  }),
  /** Answers with the effect, and books nothing. */
  dryRun: z.boolean().optional(),
  /** The fingerprint of the effect that the caller was shown. */
  expectedEffect: valid.text().optional(),
  onDoubt: z.enum(["accept", "refuse"]).optional(),
});
export type Envelope = z.output<typeof envelope>;

export type Outcome<Result> = (
  | { status: "done"; result: Result }
  | { status: "awaiting_approval"; approvalId: number }
) & {
  /** Left out where there are none. */
  doubts?: Doubt[];
  doubtCount?: number;
  /** Secrets that are stored only as hashes, so that a retry cannot give them again. */
  shownOnce?: { label: Text; values: string[] };
};

export type DryRun = { status: "dry_run"; effect: Effect; needsChecker: boolean };

/** A command's verb and what it says of itself, with its input as it is stored while it waits for a checker. */
export type Verb = {
  title: Text;
  /** It acts on the day on which it runs, so it is not the same command on another. */
  isForToday: boolean;
  review: (stored: unknown) => FilledForm;
  run: (ctx: ActorContext, stored: unknown) => Promise<Reply | undefined>;
  page: (stored: unknown, result: Reply) => PageLink | undefined;
};

/** An order confirmed or approved the next morning would deal at another day's NAV. */
export const lapsesOvernight = (kind: ActionKind | undefined): boolean => kind === "orders";

export type CommandDefinition = Verb & {
  fourEyes?: ActionKind;
  isAlwaysChecked?: boolean;
  shownOnce?: { label: Text; make: () => string[] };
  prepare: (input: object, secrets: string[]) => Promise<unknown>;
};

export type Performance = {
  result: Reply;
  recorder: EffectRecorder;
  /** The command's title, and its subject where the verb named one. */
  title: Text;
  /** Set where it was watched. */
  effect: Effect | undefined;
};

const withSubject = (title: Text, subject: Text | undefined): Text => (subject ? headed(title, subject) : title);

/** Runs the verb. Describing its effect costs queries, so a program that has not asked for it is spared them. */
export async function perform(
  outer: ActorContext,
  verb: Verb,
  stored: unknown,
  { isWatched }: { isWatched: boolean },
): Promise<Performance> {
  const recorder = new EffectRecorder(isWatched);
  const ctx = { ...outer, effect: recorder };
  const reply = await verb.run(ctx, stored);
  const named = (): Text => withSubject(verb.title, subjectOf(recorder, verb.review(stored)));
  return {
    result: reply ?? doneReply(named()),
    recorder,
    title: withSubject(verb.title, recorder.subject),
    effect: isWatched ? await describeEffect(ctx, verb, verb.review(stored)) : undefined,
  };
}

const doneReply = ({ zh, en }: Text): Reply => ({ message: t(`${zh}，已完成。`, `${en}, done.`) });

const FACTS_IN_AUDIT = 40;
const DOUBTS_IN_AUDIT = 10;

function recordedForAudit(recorder: EffectRecorder): { facts?: EffectFact[]; doubts?: Text[] } {
  const facts = recorder.facts.filter(({ isAside }) => !isAside).slice(0, FACTS_IN_AUDIT);
  const doubts = recorder.doubts.slice(0, DOUBTS_IN_AUDIT).map(({ message }) => message);
  return { facts: facts.length > 0 ? facts : undefined, doubts: doubts.length > 0 ? doubts : undefined };
}

/** The input and whatever numbers the command gave out, so that the trail can be searched by either, and what it did. */
export function auditOf(
  input: unknown,
  { result, recorder, title }: Performance,
): Pick<AuditEvent, "title" | "detail" | "concernedOrgId"> {
  const { message: _message, warning: _warning, ...made } = result;
  return {
    title,
    detail: { ...(input as object), ...made, ...recordedForAudit(recorder) },
    concernedOrgId: recorder.concernedOrgId,
  };
}

function doubtsOf({ recorder }: Performance): Pick<Effect, "doubts" | "doubtCount"> {
  const { doubts, doubtCount } = recorder.delegated ?? recorder;
  return { doubts, doubtCount };
}

type Request = Envelope & { procedure: string; input: object };

/** Throwing here undoes what the verb did, as any refusal does. */
function holdToRequest({ expectedEffect, onDoubt }: Request, performance: Performance): void {
  if (expectedEffect) requireEffect(expectedEffect, present(performance.effect, "a watched command's effect"));
  if (onDoubt === "refuse") refuseDoubts(doubtsOf(performance));
}

function withDoubts(outcome: Outcome<Reply>, performance: Performance): Outcome<Reply> {
  const { doubts, doubtCount } = doubtsOf(performance);
  return doubtCount > 0 ? { ...outcome, doubts, doubtCount } : outcome;
}

const awaitsChecker = ({ actor }: ActorContext, { fourEyes, isAlwaysChecked }: CommandDefinition): boolean =>
  fourEyes !== undefined && (isAlwaysChecked === true || needsChecker(actor, fourEyes));

const rehearsed = (ctx: ActorContext, verb: Verb, stored: unknown): Promise<Performance> =>
  rehearse(ctx.tx, () => perform(ctx, verb, stored, { isWatched: true }));

async function sendToChecker(
  ctx: ActorContext,
  command: CommandDefinition,
  request: Request,
  stored: unknown,
): Promise<Outcome<Reply>> {
  const { procedure, requestId, input } = request;
  // What would be refused anyway is refused now, to the person who can correct it.
  const performance = await rehearsed(ctx, command, stored);
  holdToRequest(request, performance);
  const { title } = performance;
  const effect = present(performance.effect, "a watched command's effect");
  const approvalId = await askForApproval(ctx, { procedure, title, input: stored, effect });
  await recordAudit(ctx, {
    procedure,
    requestId,
    title: t(`提交复核：${title.zh}`, `Sent to a checker: ${title.en}`),
    detail: { approvalId, input, ...recordedForAudit(performance.recorder) },
  });
  return withDoubts({ status: "awaiting_approval", approvalId }, performance);
}

async function carryOut(
  ctx: ActorContext,
  command: CommandDefinition,
  request: Request,
  stored: unknown,
): Promise<Outcome<Reply>> {
  const { procedure, requestId, input, expectedEffect } = request;
  const performance = await perform(ctx, command, stored, { isWatched: expectedEffect !== undefined });
  holdToRequest(request, performance);
  await recordAudit(ctx, { procedure, requestId, ...auditOf(input, performance) });
  return withDoubts({ status: "done", result: performance.result }, performance);
}

/** Once for each request id, past a checker where the firm wants one, and with its audit row. */
export async function runCommand(
  ctx: ActorContext,
  command: CommandDefinition,
  request: Request,
): Promise<Outcome<Reply>> {
  let shownOnce: Outcome<Reply>["shownOnce"];
  const outcome = await onlyOnce(ctx, request, async () => {
    shownOnce = command.shownOnce && { label: command.shownOnce.label, values: command.shownOnce.make() };
    const stored = await command.prepare(request.input, shownOnce?.values ?? []);
    if (awaitsChecker(ctx, command)) return sendToChecker(ctx, command, request, stored);
    return carryOut(ctx, command, request, stored);
  });
  return shownOnce ? { ...outcome, shownOnce } : outcome;
}

/** What `runCommand` would do, or its refusal. The request id stays unused. */
export async function tryCommand(ctx: ActorContext, command: CommandDefinition, { input }: Request): Promise<DryRun> {
  const stored = await command.prepare(input, command.shownOnce?.make() ?? []);
  const { effect } = await rehearsed(ctx, command, stored);
  return {
    status: "dry_run",
    effect: present(effect, "a watched command's effect"),
    needsChecker: awaitsChecker(ctx, command),
  };
}
