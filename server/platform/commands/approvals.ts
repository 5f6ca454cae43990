import { eq } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { users } from "@/db/schema/access";
import type { Effect, FilledForm } from "@/lib/effect";
import { present, Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import { dateOf } from "@/server/engine/dates";
import { actorById } from "@/server/platform/access/actors";
import { recordAudit, withIdentitiesMasked } from "@/server/platform/access/audit";
import { type Approval, decide, ownApproval, recordResult } from "@/server/platform/access/four-eyes";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import { showableForm } from "@/server/platform/validation/stored";
import { doesTheSame } from "./expectations";
import { auditOf, perform, type Verb } from "./verb";

/** What approval needs to know of the command that a request names. */
export type CheckedCommand = {
  verb: Verb;
  /** Refuses a maker who may no longer send this command. */
  requireMayMake: (maker: Actor) => void;
};

export type FindCommand = (procedure: string) => CheckedCommand;

export type ApprovalDetail = FilledForm &
  Pick<Approval, "id" | "title" | "status" | "madeAt" | "comment" | "effect" | "result" | "page" | "procedure"> & {
    maker: string;
    isMine: boolean;
  };

function requireUnexpired({ today }: ActorContext, { madeAt }: Approval, { isForToday }: Verb): void {
  if (!isForToday || dateOf(madeAt) === today) return;
  throw new Refusal(
    "APPROVAL_EXPIRED",
    t(
      "该事项只能在经办当日复核，请驳回后重新办理。",
      "This can be approved only on the day that it was made. Reject it, and have it made again.",
    ),
  );
}

async function activeMakerOf(ctx: ActorContext, { makerId }: Approval): Promise<Actor> {
  // An actor includes its firm's security settings, which are columns that a tenant may not read.
  const maker = await unsafeAsDepository(ctx, (depository) => actorById(depository.tx, makerId));
  if (!maker) {
    throw new Refusal(
      "MAKER_DISABLED",
      t("经办人已停用，请驳回后重新办理。", "Its maker has been disabled. Reject it, and have it made again."),
    );
  }
  return maker;
}

/** A checker cannot approve a new effect by itself: its maker has not seen it, so that would be one pair of eyes. */
function requireAsMade({ effect: made }: Approval, effect: Effect): void {
  if (!made || doesTheSame(made, effect)) return;
  throw new Refusal(
    "EFFECT_CHANGED",
    t(
      "该事项现在的结果与经办人当时所见不同，未予执行。请驳回后重新办理。",
      "This would no longer do what its maker saw, so nothing was booked. Reject it, and have it made again.",
    ),
    { effect },
  );
}

/** The command runs as its maker, but at the time of the check, so it is refused if its window has closed since. */
export async function approve(ctx: ActorContext, find: FindCommand, id: number): Promise<Reply> {
  const approval = await decide(ctx, { id, status: "approved" });
  const { procedure, title } = approval;
  const { verb, requireMayMake } = find(procedure);
  requireUnexpired(ctx, approval, verb);
  const maker = await activeMakerOf(ctx, approval);
  requireMayMake(maker);
  const input = verb.parseStored(approval.input);
  const asMaker = { ...ctx, actor: maker };

  const performance = await perform(asMaker, verb, input, { isWatched: true });
  const { result } = performance;
  ctx.effect.delegated = present(performance.effect, "a watched command's effect");
  requireAsMade(approval, ctx.effect.delegated);

  await recordAudit(asMaker, { ...auditOf(input, performance), procedure, title, checkerLogin: ctx.actor.login });
  await recordResult(ctx, approval, { result: result.message, page: verb.page(input, result) });
  return result;
}

/** Identity numbers are shown whole only while it is pending, and only to its maker and those who may check it. */
export async function approvalDetail(
  ctx: ActorContext,
  find: FindCommand,
  { id, isChecker }: { id: number; isChecker: boolean },
): Promise<ApprovalDetail> {
  const approval = await ownApproval(ctx, id);
  const { procedure, title, status, madeAt, comment, makerId, input, effect, result, page } = approval;
  const [maker] = await ctx.tx.select({ name: users.name }).from(users).where(eq(users.id, makerId));
  const isMine = makerId === ctx.actor.userId;
  const { fields, values } = showableForm(find(procedure).verb.review(input));
  const mustCompare = status === "pending" && (isMine || isChecker);
  return {
    id,
    title,
    status,
    madeAt,
    comment,
    procedure,
    maker: present(maker, "a request's maker").name,
    isMine,
    fields,
    values: mustCompare ? values : withIdentitiesMasked(values),
    effect: mustCompare ? effect : withIdentitiesMasked(effect),
    result,
    page,
  };
}
