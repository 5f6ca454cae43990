import { confineToTenant, depositoryTransaction, type TransactionKind, type Tx } from "@/db/client";
import { lockDay, lockOrganisation } from "@/db/locks";
import { roles, type UserLevel, userLevels } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { joinTexts, t } from "@/lib/text";
import { actorById } from "@/server/access/actors";
import { type Actor, type ActorContext, isOperator } from "@/server/context/context";
import { loadDayContext } from "@/server/context/load";
import type { Access, RequestContext } from "./trpc";

export const makers: UserLevel[] = ["administrator", "maker"];
export const checkers: UserLevel[] = ["administrator", "checker"];
export const administrators: UserLevel[] = ["administrator"];

export const hasAccess = (actor: Actor, { role, levels }: Access): boolean =>
  (role === "common" || actor.roles.includes(role)) && (!levels || levels.includes(actor.level));

export function requireAccess(actor: Actor, access: Access): void {
  if (hasAccess(actor, access)) return;
  const { role, levels = [] } = access;
  if (role !== "common" && !actor.roles.includes(role)) {
    throw new Refusal(
      "WRONG_ROLE",
      t(`该功能仅供${roles[role].zh}使用。`, `This is for the role "${roles[role].en}" only.`),
    );
  }
  const needed = joinTexts(
    levels.map((level) => userLevels[level]),
    " / ",
  );
  throw new Refusal("WRONG_LEVEL", t(`该操作需要“${needed.zh}”权限。`, `This needs the level: ${needed.en}.`));
}

export const notLoggedIn = (): Refusal => new Refusal("NOT_LOGGED_IN", t("请先登录。", "Log in first."));

async function authorise(tx: Tx, userId: number | undefined, access: Access): Promise<Actor> {
  const actor = userId === undefined ? undefined : await actorById(tx, userId);
  if (!actor) throw notLoggedIn();
  requireAccess(actor, access);
  return actor;
}

/** The one way in, for procedures and downloads alike: the role is checked, then the transaction is confined. */
export function runAs<T>(
  { db, userId, onProgress }: RequestContext,
  access: Access,
  kind: TransactionKind,
  work: (ctx: ActorContext) => Promise<T>,
): Promise<T> {
  return depositoryTransaction(db, kind, async (tx) => {
    if (kind === "write") {
      await lockOrganisation(tx, (await authorise(tx, userId, access)).orgId);
      await lockDay(tx, "shared");
    }
    // After the locks, so that a write sees the clock and its own permissions as they stand.
    const ctx = { actor: await authorise(tx, userId, access), onProgress, ...(await loadDayContext(tx)) };
    if (!isOperator(ctx.actor)) await confineToTenant(tx, ctx.actor.orgId);
    return work(ctx);
  });
}
