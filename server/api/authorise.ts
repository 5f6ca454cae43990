import { confineToTenant, type DepositoryTx, depositoryTransaction, type TransactionKind } from "@/db/client";
import { lockForWrite } from "@/db/locks";
import { roles, type UserLevel, userLevels } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { joinTexts, t } from "@/lib/text";
import { actorById } from "@/server/platform/access/actors";
import { type Actor, type ActorContext, isOperator } from "@/server/platform/context/context";
import { loadDayContext } from "@/server/platform/context/load";
import { bookingTime } from "@/server/platform/timetable/timetable";
import { manifests } from "@/server/rulebooks";
import type { Access, ContextOf, RequestContext } from "./trpc";

export const makers: UserLevel[] = ["administrator", "maker"];
export const checkers: UserLevel[] = ["administrator", "checker"];
export const administrators: UserLevel[] = ["administrator"];

const isOutOfScope = ({ token }: Actor, { scope }: Access): boolean =>
  token !== undefined && scope !== "any" && !(scope && token.scopes.includes(scope));

/** An API token is exempt: one-time codes guard logging in, which a token never does, and no token can make another. */
const mustEnrolFirst = (actor: Actor, access: Access): boolean =>
  actor.requiresTotp && !actor.hasTotp && !actor.token && !access.beforeEnrolment;

const hasRoleAndLevel = (actor: Actor, { role, levels }: Access): boolean =>
  (role === "common" || actor.roles.includes(role)) && (!levels || levels.includes(actor.level));

export const hasAccess = (actor: Actor, access: Access): boolean =>
  hasRoleAndLevel(actor, access) && !isOutOfScope(actor, access) && !mustEnrolFirst(actor, access);

export function requireAccess(actor: Actor, access: Access): void {
  if (mustEnrolFirst(actor, access))
    throw new Refusal(
      "TOTP_REQUIRED",
      t("贵机构要求使用动态口令，请先启用。", "Your firm requires one-time codes. Turn them on first."),
    );
  if (isOutOfScope(actor, access))
    throw new Refusal("WRONG_SCOPE", t("该令牌的权限范围不含此操作。", "This token's scopes do not cover that."));
  if (hasRoleAndLevel(actor, access)) return;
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

async function authorise(
  tx: DepositoryTx,
  { userId, sessionId, token }: RequestContext,
  access: Access,
): Promise<Actor> {
  const user = userId === undefined ? undefined : await actorById(tx, userId);
  if (!user) throw notLoggedIn();
  const actor = { ...user, sessionId, token };
  requireAccess(actor, access);
  return actor;
}

/** How long a write waits for its locks. Waiting out a whole day-end would use up the connections that pages need. */
const PATIENCE_MS = 15_000;
const NO_TIME_LIMIT = 0;

const busy = (): Refusal =>
  new Refusal(
    "BUSY",
    t(
      "日终处理或贵机构的另一项导入正在进行，本次未入账，请稍后原样重试。",
      "A step of the day, or another of your firm's uploads, is running. Nothing was booked. Try again shortly.",
    ),
  );

/** The one way in, for procedures and downloads alike: the role is checked, then the transaction is confined. */
export function runAs<T>(
  request: RequestContext,
  access: Access,
  /** `alone` is a write that holds the day's lock exclusively, so that no other write runs beside it. */
  kind: TransactionKind | "alone",
  work: (ctx: ActorContext) => Promise<T>,
): Promise<T> {
  const { db, onProgress } = request;
  return depositoryTransaction(db, kind === "read" ? "read" : "write", async (tx) => {
    if (kind !== "read") {
      const { orgId } = await authorise(tx, request, access);
      // Only a job reports progress. Nobody's connection waits on a job, so it waits for as long as it takes.
      const patienceMs = onProgress ? NO_TIME_LIMIT : PATIENCE_MS;
      const isLocked = await lockForWrite(tx, orgId, patienceMs, kind === "alone" ? "exclusive" : "shared");
      if (!isLocked) throw busy();
    }
    // Read after the locks, because a write that waited for them must see the clock and its permissions as they now are.
    const actor = await authorise(tx, request, access);
    const day = await loadDayContext(tx, manifests);
    const fileTimes = manifests.flatMap((manifest) => manifest.fileTimes ?? []);
    const now = kind === "read" ? day.now : bookingTime(day, fileTimes);
    const ctx = { actor, onProgress, ...day, now };
    if (!isOperator(ctx.actor)) await confineToTenant(tx, ctx.actor.orgId);
    return work(ctx);
  });
}

/** Types a context that `runAs` made for this role. It confines every firm but the operator, who so has the privilege. */
export const contextOf = <Caller extends Access["role"]>(_role: Caller, ctx: ActorContext): ContextOf<Caller> =>
  ctx as ContextOf<Caller>;
