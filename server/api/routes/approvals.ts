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
import { approvalList } from "@/server/platform/access/lists";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { checkers, hasAccess, requireAccess } from "../authorise";
import { auditOf, perform, type Verb } from "../command";
import { doesTheSame } from "../effects";
import type { Catalogue, Listed } from "../operations";
import { command, list, query } from "../procedures";

export type ApprovalDetail = FilledForm &
  Pick<Approval, "id" | "title" | "status" | "madeAt" | "comment" | "effect" | "result" | "page" | "procedure"> & {
    maker: string;
    isMine: boolean;
  };

const byId = form({ id: valid.id() });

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

async function makerOf({ tx }: ActorContext, { makerId }: Approval, { access }: Listed): Promise<Actor> {
  const maker = await unsafeAsDepository({ tx }, () => actorById(tx, makerId));
  if (!maker) {
    throw new Refusal(
      "MAKER_DISABLED",
      t("经办人已停用，请驳回后重新办理。", "Its maker has been disabled. Reject it, and have it made again."),
    );
  }
  // What a token may have sent does not wait for its user's one-time codes.
  requireAccess(maker, { ...access, beforeEnrolment: access.scope !== undefined });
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

/** It runs as its maker, at the time of the check: a window that has closed since refuses it. */
async function approve(ctx: ActorContext, find: Catalogue["find"], id: number): Promise<Reply> {
  const approval = await decide(ctx, { id, status: "approved" });
  const { procedure, title, input } = approval;
  const operation = find(procedure);
  const verb = present(operation.verb, "a command");
  requireUnexpired(ctx, approval, verb);
  const asMaker = { ...ctx, actor: await makerOf(ctx, approval, operation) };

  const performance = await perform(asMaker, verb, input, { isWatched: true });
  const { result } = performance;
  ctx.effect.delegated = present(performance.effect, "a watched command's effect");
  requireAsMade(approval, ctx.effect.delegated);

  await recordAudit(asMaker, { ...auditOf(input, performance), procedure, title, checkerLogin: ctx.actor.login });
  await recordResult(ctx, approval, { result: result.message, page: verb.page(input, result) });
  return result;
}

async function approvalDetail(ctx: ActorContext, find: Catalogue["find"], id: number): Promise<ApprovalDetail> {
  const { procedure, title, status, madeAt, comment, makerId, input, effect, result, page } = await ownApproval(
    ctx,
    id,
  );
  const [maker] = await ctx.tx.select({ name: users.name }).from(users).where(eq(users.id, makerId));
  const isMine = makerId === ctx.actor.userId;
  const { fields, values } = present(find(procedure).verb, "a command").review(input);
  const mustCompare = status === "pending" && (isMine || hasAccess(ctx.actor, { role: "common", levels: checkers }));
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

export const approvalRoutes = (find: Catalogue["find"]) => ({
  list: list("common", approvalList),
  get: query("common", { input: byId, read: (ctx, { id }) => approvalDetail(ctx, find, id) }),
  approve: command("common", {
    title: t("复核通过", "Approve"),
    levels: checkers,
    input: byId,
    run: (ctx, { id }) => approve(ctx, find, id),
  }),
  reject: command("common", {
    title: t("驳回", "Reject"),
    levels: checkers,
    input: form({ id: valid.id(), comment: valid.longText() }),
    run: async (ctx, input) => void (await decide(ctx, { ...input, status: "rejected" })),
  }),
  withdraw: command("common", {
    title: t("撤回", "Withdraw"),
    input: byId,
    run: async (ctx, { id }) => void (await decide(ctx, { id, status: "withdrawn" })),
  }),
});
