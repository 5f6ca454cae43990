import { and, eq, min, type SQL } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { organisations, users } from "@/db/schema/access";
import type { Actor } from "@/server/platform/context/context";

async function findActor(tx: DepositoryTx, which: SQL): Promise<Actor | undefined> {
  const [actor] = await tx
    .select({
      userId: users.id,
      login: users.login,
      name: users.name,
      level: users.level,
      orgId: organisations.id,
      orgCode: organisations.code,
      orgName: organisations.name,
      roles: organisations.roles,
      fourEyes: organisations.fourEyes,
      requiresTotp: organisations.requiresTotp,
      hasTotp: users.hasTotp,
    })
    .from(users)
    .innerJoin(organisations, eq(organisations.id, users.orgId))
    .where(and(which, eq(users.active, true), eq(organisations.active, true)));
  return actor;
}

/** Read on every request, so a disabled user or a withdrawn role stops working at once. */
export const actorById = (tx: DepositoryTx, userId: number): Promise<Actor | undefined> =>
  findActor(tx, eq(users.id, userId));

export const actorByLogin = (tx: DepositoryTx, login: string): Promise<Actor | undefined> =>
  findActor(tx, eq(users.login, login));

/** The user id of each firm's longest-standing active administrator. */
export async function firstAdministratorIds(tx: DepositoryTx): Promise<number[]> {
  const firsts = await tx
    .select({ id: min(users.id) })
    .from(users)
    .where(and(eq(users.active, true), eq(users.level, "administrator")))
    .groupBy(users.orgId);
  return firsts.map(({ id }) => id).filter((id) => id !== null);
}
