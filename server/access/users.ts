import { and, eq } from "drizzle-orm";
import { type Tx, unsafeAsDepository } from "@/db/client";
import { organisations, users } from "@/db/schema/access";
import type { ActionKind, UserLevel } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type ActorContext, isOperator } from "@/server/context/context";
import { storePassword } from "./login";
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

/** An administrator manages its own firm's users, and the operator's manages any firm's. */
async function managedUser({ tx, actor }: ActorContext, login: string): Promise<{ id: number; orgId: number }> {
  const [user] = await tx
    .select({ id: users.id, orgId: users.orgId })
    .from(users)
    .where(and(eq(users.login, login), isOperator(actor) ? undefined : eq(users.orgId, actor.orgId)));
  if (user) return user;
  throw new Refusal("NOT_FOUND", t(`没有登录名为 ${login} 的用户。`, `There is no user ${login}.`), { field: "login" });
}

/** No change may leave a firm unable to administer itself. */
async function requireQuorum(tx: Tx, orgId: number): Promise<void> {
  const [firm] = await unsafeAsDepository(tx, () => tx.select().from(organisations).where(eq(organisations.id, orgId)));
  const staff = await tx
    .select({ level: users.level })
    .from(users)
    .where(and(eq(users.orgId, orgId), eq(users.active, true)));
  if (!staff.some(({ level }) => level === "administrator")) {
    throw new Refusal(
      "LAST_ADMINISTRATOR",
      t("机构须至少保留一名在用管理员。", "An organisation must keep at least one active administrator."),
    );
  }
  if (
    firm?.fourEyes.length &&
    staff.filter(({ level }) => level === "administrator" || level === "checker").length < 2
  ) {
    throw new Refusal(
      "NO_SECOND_PERSON",
      t(
        "启用复核时，除一名管理员外还须有另一名管理员或复核员，请先添加。",
        "Four-eyes needs a checker or a second administrator beside the first. Add one first.",
      ),
    );
  }
}

type UserChange = { login: string; name: string; level: UserLevel; active: boolean };

export async function updateUser(ctx: ActorContext, { login, ...change }: UserChange): Promise<void> {
  const user = await managedUser(ctx, login);
  await ctx.tx.update(users).set(change).where(eq(users.id, user.id));
  await requireQuorum(ctx.tx, user.orgId);
}

/** Also lifts a lockout. */
export async function resetPassword(
  ctx: ActorContext,
  { login, passwordHash }: Pick<NewUser, "login" | "passwordHash">,
): Promise<void> {
  await storePassword(ctx.tx, (await managedUser(ctx, login)).id, passwordHash);
}

export async function resetTotp(ctx: ActorContext, { login }: { login: string }): Promise<void> {
  await removeTotp(ctx.tx, (await managedUser(ctx, login)).id);
}

export async function setFourEyes({ tx, actor }: ActorContext, { kinds }: { kinds: ActionKind[] }): Promise<void> {
  await tx.update(organisations).set({ fourEyes: kinds }).where(eq(organisations.id, actor.orgId));
  await requireQuorum(tx, actor.orgId);
}
