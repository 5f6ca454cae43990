import { and, eq } from "drizzle-orm";
import { type Tx, unsafeAsDepository } from "@/db/client";
import { organisations, users } from "@/db/schema/access";
import { type ActionKind, actionKinds, type UserLevel, userLevels } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { yesOrNo } from "@/lib/labelled";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { joinTexts, type Text, t } from "@/lib/text";
import { type ActorContext, isOperator } from "@/server/platform/context/context";
import { storePassword } from "./login";
import { loadDirectory } from "./organisations";
import { revokeAccess } from "./revocation";
import { removeTotp } from "./totp";

export type NewUser = { login: string; name: string; level: UserLevel; passwordHash: string };

export async function createUser(tx: Tx, orgId: number, { passwordHash, login, name, level }: NewUser): Promise<void> {
  const [created] = await tx
    .insert(users)
    .values({ login, name, level, orgId })
    .onConflictDoNothing()
    .returning({ id: users.id });
  if (!created)
    throw new Refusal("DUPLICATE", t(`登录名 ${login} 已被使用。`, `The login ${login} is taken.`), { field: "login" });
  await storePassword(tx, created.id, passwordHash);
}

type ManagedUser = typeof users.$inferSelect;

/** An administrator manages its own firm's users, and the operator's manages any firm's. The effect names the user. */
async function managedUser({ tx, actor, effect }: ActorContext, login: string): Promise<ManagedUser> {
  const [user] = await tx
    .select()
    .from(users)
    .where(and(eq(users.login, login), isOperator(actor) ? undefined : eq(users.orgId, actor.orgId)));
  if (!user) {
    const message = t(`没有登录名为 ${login} 的用户。`, `There is no user ${login}.`);
    throw new Refusal("NOT_FOUND", message, { field: "login" });
  }
  effect.concernedOrgId = user.orgId;
  effect.fact(t("用户", "User"), `${login} ${user.name}`);
  effect.fact(t("所属机构", "Of the firm"), (await loadDirectory(tx)).byId(user.orgId).name);
  return user;
}

type Staffing = { hasAdministrator: boolean; hasSecondPerson: boolean };

async function staffingOf(tx: Tx, orgId: number): Promise<Staffing> {
  const staff = await tx
    .select({ level: users.level })
    .from(users)
    .where(and(eq(users.orgId, orgId), eq(users.active, true)));
  return {
    hasAdministrator: staff.some(({ level }) => level === "administrator"),
    hasSecondPerson: staff.filter(({ level }) => level === "administrator" || level === "checker").length >= 2,
  };
}

/**
 * Locks a firm's row and returns its four-eyes settings. Without the lock, the operator and the firm could each remove
 * one of its last two administrators at the same moment.
 */
async function lockFourEyes(tx: Tx, orgId: number): Promise<ActionKind[]> {
  // A tenant may not read this column, even of its own firm.
  const [firm] = await unsafeAsDepository({ tx }, (depository) =>
    depository.tx
      .select({ fourEyes: organisations.fourEyes })
      .from(organisations)
      .where(eq(organisations.id, orgId))
      .for("no key update"),
  );
  return present(firm, "a user's organisation").fourEyes;
}

const noSecondPerson = (): Refusal =>
  new Refusal(
    "NO_SECOND_PERSON",
    t(
      "启用复核时，除一名管理员外还须有另一名管理员或复核员，请先添加。",
      "Four-eyes needs a checker or a second administrator beside the first. Add one first.",
    ),
  );

type UserChange = { login: string; name: string; level: UserLevel; active: boolean };

/** Refused only where this very change takes away the last administrator, or the second person that four-eyes needs. */
export async function updateUser(ctx: ActorContext, { login, ...change }: UserChange): Promise<void> {
  const { tx, effect } = ctx;
  const user = await managedUser(ctx, login);
  const fourEyes = await lockFourEyes(tx, user.orgId);
  const wasDisabled = (await tx.$count(users, and(eq(users.id, user.id), eq(users.active, false)))) > 0;
  effect.change(t("姓名", "Name"), user.name, change.name);
  effect.change(terms.level, userLevels[user.level], userLevels[change.level]);
  effect.change(terms.active, yesOrNo(user.active), yesOrNo(change.active));
  if (!change.active) effect.fact(t("登录与 API 令牌", "Logins and API tokens"), t("全部失效", "All end for good"));
  const before = await staffingOf(tx, user.orgId);
  await tx.update(users).set(change).where(eq(users.id, user.id));
  const after = await staffingOf(tx, user.orgId);
  if (before.hasAdministrator && !after.hasAdministrator) {
    throw new Refusal(
      "LAST_ADMINISTRATOR",
      t(
        `${login} 是该机构唯一在用的管理员，请先新增或指定另一名管理员。`,
        `${login} is this organisation's only active administrator. Add or appoint another first.`,
      ),
    );
  }
  if (fourEyes.length > 0 && before.hasSecondPerson && !after.hasSecondPerson) throw noSecondPerson();
  if (wasDisabled || !change.active) {
    // A tenant may not end sessions, tokens or jobs.
    await unsafeAsDepository(ctx, (depository) => revokeAccess(depository.tx, eq(users.id, user.id)));
  }
}

/** Also lifts a lockout and ends the user's sessions. API tokens go on: a forgotten password must not stop a back office. */
export async function resetPassword(
  ctx: ActorContext,
  { login, passwordHash }: Pick<NewUser, "login" | "passwordHash">,
): Promise<void> {
  const user = await managedUser(ctx, login);
  await storePassword(ctx.tx, user.id, passwordHash);
}

export async function resetTotp(ctx: ActorContext, { login }: { login: string }): Promise<void> {
  const user = await managedUser(ctx, login);
  await removeTotp(ctx.tx, user.id);
}

function kindsText(kinds: ActionKind[]): Text | undefined {
  const names = keysOf(actionKinds).flatMap((kind) => (kinds.includes(kind) ? actionKinds[kind] : []));
  return names.length > 0 ? joinTexts(names, ", ") : undefined;
}

export async function setFourEyes(
  { tx, actor, effect }: ActorContext,
  { kinds }: { kinds: ActionKind[] },
): Promise<void> {
  effect.about(actor.orgName);
  effect.change(terms.kinds, kindsText(actor.fourEyes), kindsText(kinds));
  await tx.update(organisations).set({ fourEyes: kinds }).where(eq(organisations.id, actor.orgId));
  if (kinds.length > 0 && !(await staffingOf(tx, actor.orgId)).hasSecondPerson) throw noSecondPerson();
}
