import type { ActionKind } from "@/lib/choices";
import type { Effect, EffectFact, FilledForm } from "@/lib/effect";
import type { PageLink } from "@/lib/page-links";
import { headed, type Reply, type Text, t } from "@/lib/text";
import type { AuditEvent } from "@/server/platform/access/audit";
import type { ActorContext } from "@/server/platform/context/context";
import { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { subjectOf } from "./subject";

/** The business function behind a command. `stored` is its input in the form that can wait for a checker. */
export type Verb = {
  title: Text;
  /** Set where the result depends on the day, as an order's price does. Such a request cannot be approved on a later day. */
  isForToday: boolean;
  /** Parses what was stored earlier, and refuses what is no longer valid. */
  parseStored: (stored: unknown) => unknown;
  /** The form that a checker is shown. It also takes what no longer parses. */
  review: (stored: unknown) => FilledForm;
  run: (ctx: ActorContext, stored: unknown) => Promise<Reply | undefined>;
  /** Says what `run` did, from what it recorded in `ctx.effect`. */
  describeEffect: (ctx: ActorContext, entered: FilledForm) => Promise<Effect>;
  page: (stored: unknown, result: Reply) => PageLink | undefined;
};

/** An order confirmed or approved the next morning would deal at another day's NAV. */
export const lapsesOvernight = (kind: ActionKind | undefined): boolean => kind === "orders";

export type Performance = {
  result: Reply;
  recorder: EffectRecorder;
  /** The command's title, and its subject where the verb named one. */
  title: Text;
  /** Set only if it was performed with `isWatched`. */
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
    effect: isWatched ? await verb.describeEffect(ctx, verb.review(stored)) : undefined,
  };
}

const doneReply = ({ zh, en }: Text): Reply => ({ message: t(`${zh}，已完成。`, `${en}, done.`) });

const FACTS_IN_AUDIT = 40;

const DOUBTS_IN_AUDIT = 10;

export function recordedForAudit(recorder: EffectRecorder): { facts?: EffectFact[]; doubts?: Text[] } {
  const facts = recorder.facts.filter(({ isAside }) => !isAside).slice(0, FACTS_IN_AUDIT);
  const doubts = recorder.doubts.slice(0, DOUBTS_IN_AUDIT).map(({ message }) => message);
  return { facts: facts.length > 0 ? facts : undefined, doubts: doubts.length > 0 ? doubts : undefined };
}

/** The audit row holds the input, the numbers that the command gave out (such as an order's), and the facts that it recorded. */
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
