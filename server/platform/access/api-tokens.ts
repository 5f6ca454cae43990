import { and, eq, gt, isNull, type SQL, sql } from "drizzle-orm";
import { type Db, depositoryTransaction, unsafeAsDepository } from "@/db/client";
import { literal } from "@/db/expressions";
import { apiTokens, users } from "@/db/schema/access";
import { type TokenScope, tokenScopes } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { ActorContext, TokenGrant } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { hashSecret, randomSecret } from "./secrets";

// A token acts as the user who made it. One made for a colleague would let a single person be maker and checker.

export const newToken = (): string => `jst_${randomSecret(24)}`;

type NewToken = { name: string; scopes: TokenScope[]; validDays: number; tokenHash: string };

const ACTS_AS = t("以此用户身份操作", "Acts as");

export async function createToken(
  { tx, actor, effect }: ActorContext,
  { validDays, ...token }: NewToken,
): Promise<void> {
  effect.fact(ACTS_AS, `${actor.login} ${actor.name}`);
  // A tenant may read its tokens, but not write them.
  await unsafeAsDepository({ tx }, (depository) =>
    depository.tx.insert(apiTokens).values({
      ...token,
      orgId: actor.orgId,
      userId: actor.userId,
      expiresAt: sql`now() + make_interval(days => ${validDays})`,
    }),
  );
}

const managedBy = ({ actor }: ActorContext): SQL | undefined =>
  and(
    eq(apiTokens.orgId, actor.orgId),
    actor.level === "administrator" ? undefined : eq(apiTokens.userId, actor.userId),
  );

export async function revokeToken(ctx: ActorContext, { id }: { id: number }): Promise<void> {
  // A tenant may not write tokens. `managedBy` keeps the update to its own firm's.
  const [revoked] = await unsafeAsDepository(ctx, (depository) =>
    depository.tx
      .update(apiTokens)
      .set({ revokedAt: sql`coalesce(${apiTokens.revokedAt}, now())` })
      .from(users)
      .where(and(eq(apiTokens.id, id), eq(users.id, apiTokens.userId), managedBy(ctx)))
      .returning({ name: apiTokens.name, login: users.login, userName: users.name }),
  );
  if (!revoked) throw new Refusal("NOT_FOUND", t(`没有编号为 ${id} 的令牌。`, `There is no token ${id}.`));
  ctx.effect.fact(t("API 令牌", "API token"), revoked.name);
  ctx.effect.fact(ACTS_AS, `${revoked.login} ${revoked.userName}`);
}

export function holderOfToken(db: Db, secret: string): Promise<{ userId: number; token: TokenGrant } | undefined> {
  return depositoryTransaction(db, "read", async (tx) => {
    const [found] = await tx
      .select({ userId: apiTokens.userId, token: { name: apiTokens.name, scopes: apiTokens.scopes } })
      .from(apiTokens)
      .where(
        and(
          eq(apiTokens.tokenHash, hashSecret(secret)),
          isNull(apiTokens.revokedAt),
          gt(apiTokens.expiresAt, sql`now()`),
        ),
      );
    return found;
  });
}

const tokenStatuses = { valid: t("有效", "Valid"), lapsed: t("已过期", "Expired"), revoked: t("已吊销", "Revoked") };

const tokenStatus = sql<keyof typeof tokenStatuses>`case
  when ${apiTokens.revokedAt} is not null then ${literal(tokenStatuses, "revoked")}
  when ${apiTokens.expiresAt} <= now() then ${literal(tokenStatuses, "lapsed")}
  else ${literal(tokenStatuses, "valid")}
end`;

export const tokenList = defineList({
  title: t("API 令牌", "API tokens"),
  source: (ctx) => ({
    from: sql`${apiTokens} join ${users} on ${users.id} = ${apiTokens.userId}`,
    where: managedBy(ctx),
    identity: [apiTokens.id],
    order: [sql`${apiTokens.id} desc`],
    columns: {
      id: col.id(apiTokens.id),
      name: col.text(apiTokens.name),
      login: col.code(users.login),
      scopes: col.choices(apiTokens.scopes, tokenScopes),
      expiresAt: col.moment(sql`date_trunc('second', ${apiTokens.expiresAt})::timestamp`),
      status: col.choice(tokenStatus, tokenStatuses, { filter: true }),
    },
  }),
});
