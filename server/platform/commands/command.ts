import { z } from "zod";
import { rehearse } from "@/db/client";
import type { ActionKind } from "@/lib/choices";
import type { Doubt, Effect } from "@/lib/effect";
import { present } from "@/lib/refusal";
import { type Reply, type Text, t } from "@/lib/text";
import { recordAudit } from "@/server/platform/access/audit";
import { askForApproval, needsChecker } from "@/server/platform/access/four-eyes";
import { onlyOnce } from "@/server/platform/access/requests";
import type { ActorContext } from "@/server/platform/context/context";
import * as valid from "@/server/platform/validation/values";
import { refuseDoubts, requireEffect } from "./expectations";
import { auditOf, type Performance, perform, recordedForAudit, type Verb } from "./verb";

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

export type CommandDefinition = Verb & {
  fourEyes?: ActionKind;
  isAlwaysChecked?: boolean;
  shownOnce?: { label: Text; make: () => string[] };
  prepare: (input: Record<string, unknown>, secrets: string[]) => Promise<unknown>;
};

function doubtsOf({ recorder }: Performance): Pick<Effect, "doubts" | "doubtCount"> {
  const { doubts, doubtCount } = recorder.delegated ?? recorder;
  return { doubts, doubtCount };
}

type Request = Envelope & { procedure: string; input: Record<string, unknown> };

/** Enforces the caller's `expectedEffect` and `onDoubt`. The verb has already run, and a refusal rolls it back. */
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

/** Carries a command out, or sends it to a checker if the firm wants one, and audits it. A retry gets the first answer. */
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
