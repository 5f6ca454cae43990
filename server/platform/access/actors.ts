import { and, eq, type SQL } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { organisations, users } from "@/db/schema/access";
import type { Actor } from "@/server/platform/context/context";

async function findActor(tx: Tx, which: SQL): Promise<Actor | undefined> {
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
export const actorById = (tx: Tx, userId: number): Promise<Actor | undefined> => findActor(tx, eq(users.id, userId));

export const actorByLogin = (tx: Tx, login: string): Promise<Actor | undefined> =>
  findActor(tx, eq(users.login, login));
