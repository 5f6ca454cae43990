import { hash, verify } from "@node-rs/argon2";
import { eq, sql } from "drizzle-orm";
import { type Db, type DepositoryTx, depositoryTransaction, type Tx, unsafeAsDepository } from "@/db/client";
import { credentials, users } from "@/db/schema/access";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { loadDayContext, NO_RULEBOOKS } from "@/server/platform/context/load";
import { actorByLogin } from "./actors";
import { recordAudit } from "./audit";
import { endSessionsOf, startSession } from "./sessions";
import { spendCode } from "./totp";

export const FAILURES_BEFORE_LOCKOUT = 5;
export const LOCKOUT_MINUTES = 15;

/** Argon2id, the library's default. */
export const hashPassword = (password: string): Promise<string> => hash(password);

/** Also lifts a lockout, and ends the user's sessions but `keptSession`. */
export async function storePassword(tx: Tx, userId: number, passwordHash: string, keptSession?: string): Promise<void> {
  // A tenant has no access to credentials or sessions.
  await unsafeAsDepository({ tx }, async (depository) => {
    await depository.tx
      .insert(credentials)
      .values({ userId, passwordHash })
      .onConflictDoUpdate({ target: credentials.userId, set: { passwordHash } });
    await depository.tx.update(users).set({ failedLogins: 0, lockedUntil: null }).where(eq(users.id, userId));
    await endSessionsOf(depository.tx, userId, keptSession);
  });
}

export async function passwordMatches(tx: DepositoryTx, userId: number, password: string): Promise<boolean> {
  const [stored] = await tx
    .select({ passwordHash: credentials.passwordHash })
    .from(credentials)
    .where(eq(credentials.userId, userId));
  return stored !== undefined && verify(stored.passwordHash, password);
}

export type LoginResult = { userId: number; sessionId: string } | { refused: "wrong" | "locked" | "code_needed" };

export function logIn(db: Db, login: string, password: string, code = ""): Promise<LoginResult> {
  return depositoryTransaction(db, "write", async (tx) => {
    const actor = await actorByLogin(tx, login.replaceAll("\0", "").trim().toLowerCase());
    if (!actor) {
      // The same work as for a real user, so the time taken does not tell which logins exist.
      await hashPassword(password);
      return { refused: "wrong" };
    }
    const own = eq(users.id, actor.userId);
    // The row lock makes parallel guesses count one by one.
    const [state] = await tx
      .select({ failedLogins: users.failedLogins, locked: sql<boolean | null>`${users.lockedUntil} > now()` })
      .from(users)
      .where(own)
      .for("no key update");
    if (!state || state.locked) return { refused: "locked" };

    const ctx = { ...(await loadDayContext(tx, NO_RULEBOOKS)), actor };
    const knowsPassword = await passwordMatches(tx, actor.userId, password);
    if (knowsPassword && actor.hasTotp && !code.trim()) return { refused: "code_needed" };
    if (knowsPassword && (!actor.hasTotp || (await spendCode(tx, actor.userId, code)))) {
      await tx.update(users).set({ failedLogins: 0, lockedUntil: null }).where(own);
      await recordAudit(ctx, { procedure: "login", title: t("登录", "Log in"), detail: {} });
      return { userId: actor.userId, sessionId: await startSession(tx, actor.userId) };
    }
    const locked = state.failedLogins + 1 >= FAILURES_BEFORE_LOCKOUT;
    const lockedUntil = sql`now() + make_interval(mins => ${LOCKOUT_MINUTES})`;
    await tx
      .update(users)
      .set(locked ? { failedLogins: 0, lockedUntil } : { failedLogins: state.failedLogins + 1 })
      .where(own);
    await recordAudit(ctx, { procedure: "login", title: t("登录失败", "Failed login"), detail: { locked } });
    return { refused: locked ? "locked" : "wrong" };
  });
}

export async function requireOwnPassword({ tx, actor }: ActorContext, password: string): Promise<void> {
  // A tenant may not read the hash, and learns only whether the password matches it.
  const matches = await unsafeAsDepository({ tx }, (depository) =>
    passwordMatches(depository.tx, actor.userId, password),
  );
  if (matches) return;
  throw new Refusal("WRONG_PASSWORD", t("当前密码不正确。", "That is not your current password."), {
    field: "currentPassword",
  });
}

export async function changeOwnPassword(
  ctx: ActorContext,
  input: { currentPassword: string; password: string },
): Promise<void> {
  await requireOwnPassword(ctx, input.currentPassword);
  await storePassword(ctx.tx, ctx.actor.userId, await hashPassword(input.password), ctx.actor.sessionId);
}
