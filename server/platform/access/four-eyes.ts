import { and, eq, isNotNull, isNull, lt, sql } from "drizzle-orm";
import { jsonText } from "@/db/expressions";
import { approvals } from "@/db/schema/access";
import type { ActionKind } from "@/lib/choices";
import type { Effect } from "@/lib/effect";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import { notify } from "./inbox";

export type Approval = typeof approvals.$inferSelect;

/** Administration needs a checker whenever anything does, or one administrator could switch the rest off. */
export const needsChecker = ({ fourEyes }: Actor, kind: ActionKind): boolean =>
  fourEyes.includes(kind) || (kind === "administration" && fourEyes.length > 0);

const pageOf = (id: number): PageLink => linkTo("approvals", { parameters: { id } });

export async function askForApproval(
  ctx: ActorContext,
  request: { procedure: string; title: Text; input: unknown; effect: Effect },
): Promise<number> {
  const { tx, actor, now } = ctx;
  const [created] = await tx
    .insert(approvals)
    .values({ ...request, orgId: actor.orgId, makerId: actor.userId, madeAt: now, status: "pending" })
    .returning({ id: approvals.id });
  const { id } = present(created, "the new approval");
  const { title } = request;
  const message = t(`${actor.name} 提交的“${title.zh}”待复核。`, `"${title.en}" from ${actor.name} awaits a checker.`);
  await notify(ctx, [{ orgId: actor.orgId, message, page: pageOf(id) }]);
  return id;
}

export async function ownApproval({ tx, actor }: ActorContext, id: number): Promise<Approval> {
  const [approval] = await tx
    .select()
    .from(approvals)
    .where(and(eq(approvals.id, id), eq(approvals.orgId, actor.orgId)));
  if (approval) return approval;
  throw new Refusal("NOT_FOUND", t(`没有编号为 ${id} 的复核事项。`, `There is no approval ${id}.`));
}

export const countAwaitingCheck = async ({ tx, actor }: ActorContext): Promise<number> =>
  tx.$count(approvals, and(eq(approvals.orgId, actor.orgId), eq(approvals.status, "pending")));

/**
 * The inputs of the firm's waiting requests of one procedure. While a request is being approved, only those made before
 * it count: its maker saw no others.
 */
export async function awaitingCheck<Input>({ tx, actor }: ActorContext, procedure: string): Promise<Input[]> {
  const isOwn = eq(approvals.orgId, actor.orgId);
  // The request being approved is the one that is marked approved but has no result yet, since its verb is still
  // running. Those approved under release 0.1.0 have no result either, and are told apart by having no stored effect.
  const hasNoResultYet = and(isNull(approvals.result), isNotNull(approvals.effect));
  const [running] = await tx
    .select({ id: approvals.id })
    .from(approvals)
    .where(and(isOwn, eq(approvals.status, "approved"), hasNoResultYet));
  const isEarlier = running && lt(approvals.id, running.id);
  const waiting = await tx
    .select({ input: approvals.input })
    .from(approvals)
    .where(and(isOwn, eq(approvals.status, "pending"), eq(approvals.procedure, procedure), isEarlier));
  return waiting.map(({ input }) => input as Input);
}

/** The firm's oldest waiting request whose effect's fingerprint starts with `start`. */
export async function awaitingWithEffect(
  { tx, actor }: ActorContext,
  start: string,
): Promise<Pick<Approval, "id" | "title" | "madeAt"> | undefined> {
  const isSame = sql`starts_with(${jsonText(approvals.effect, "fingerprint")}, ${start})`;
  const [oldest] = await tx
    .select({ id: approvals.id, title: approvals.title, madeAt: approvals.madeAt })
    .from(approvals)
    .where(and(eq(approvals.orgId, actor.orgId), eq(approvals.status, "pending"), isSame))
    .orderBy(approvals.id)
    .limit(1);
  return oldest;
}

type Decision = { id: number; status: Exclude<Approval["status"], "pending">; comment?: string };

export async function decide(ctx: ActorContext, { id, status, comment }: Decision): Promise<Approval> {
  const { tx, actor, now } = ctx;
  const approval = await ownApproval(ctx, id);
  ctx.effect.about(approval.title);
  if (approval.effect) ctx.effect.aside(terms.summary, approval.effect.summary);
  if (approval.status !== "pending")
    throw new Refusal("ALREADY_DECIDED", t("该事项已处理。", "This has already been decided."));
  const isMaker = approval.makerId === actor.userId;
  if (status === "withdrawn" && !isMaker) {
    throw new Refusal("NOT_THE_MAKER", t("只有经办人本人可以撤回。", "Only the person who made it can withdraw it."));
  }
  if (status !== "withdrawn" && isMaker) {
    throw new Refusal(
      "OWN_REQUEST",
      t("不能复核自己提交的事项，请由另一人复核。", "Nobody checks their own request. Ask a colleague."),
    );
  }
  await tx
    .update(approvals)
    .set({ status, comment, checkerId: actor.userId, checkedAt: now })
    .where(eq(approvals.id, id));
  if (status === "rejected") {
    const { title } = approval;
    const message = t(
      `${actor.name} 驳回了“${title.zh}”：${comment}`,
      `${actor.name} rejected "${title.en}": ${comment}`,
    );
    await notify(ctx, [{ orgId: actor.orgId, message, page: pageOf(id) }]);
  }
  return approval;
}

/** Keeps what an approved request did, and tells its maker. */
export async function recordResult(
  ctx: ActorContext,
  { id, title }: Approval,
  { result, page }: { result: Text; page: PageLink | undefined },
): Promise<void> {
  const { tx, actor } = ctx;
  await tx.update(approvals).set({ result, page }).where(eq(approvals.id, id));
  const message = t(
    `${actor.name} 已复核通过“${title.zh}”。${result.zh}`,
    `${actor.name} approved "${title.en}". ${result.en}`,
  );
  await notify(ctx, [{ orgId: actor.orgId, message, page: pageOf(id) }]);
}
