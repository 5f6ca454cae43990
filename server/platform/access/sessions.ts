import { and, eq, lt, ne, or, type SQL, sql } from "drizzle-orm";
import { type Db, type DepositoryTx, depositoryTransaction } from "@/db/client";
import { sessions } from "@/db/schema/access";
import { present } from "@/lib/refusal";

export const SESSION_HOURS = 12;
const DEFAULT_IDLE_MINUTES = 30;
/** A session's last activity is written only once it is this far behind, so that most requests write nothing. */
const RECORDED_TO_SECONDS = 20;

const idleMinutes = (): number => Number(process.env.IDLE_MINUTES) || DEFAULT_IDLE_MINUTES;

const hasLapsed = (): SQL | undefined =>
  or(
    lt(sessions.activeAt, sql`now() - ${idleMinutes()} * interval '1 minute'`),
    lt(sessions.startedAt, sql`now() - make_interval(hours => ${SESSION_HOURS})`),
  );

export async function startSession(tx: DepositoryTx, userId: number): Promise<string> {
  await tx.delete(sessions).where(and(eq(sessions.userId, userId), hasLapsed()));
  const [session] = await tx.insert(sessions).values({ userId }).returning({ id: sessions.id });
  return present(session, "the new session").id;
}

/** A page that refreshes itself says how long its user has been away, so that refreshing keeps no session alive. */
export function userOfSession(db: Db, id: string, awaySeconds = 0): Promise<number | undefined> {
  return depositoryTransaction(db, "write", async (tx) => {
    const activeAt = sql`now() - make_interval(secs => ${awaySeconds})`;
    const [session] = await tx
      .select({
        userId: sessions.userId,
        isBehind: sql<boolean>`${sessions.activeAt} < ${activeAt} - make_interval(secs => ${RECORDED_TO_SECONDS})`,
      })
      .from(sessions)
      .where(and(eq(sessions.id, id), sql`not ${hasLapsed()}`));
    if (session?.isBehind) await tx.update(sessions).set({ activeAt }).where(eq(sessions.id, id));
    return session?.userId;
  });
}

export const endSession = (db: Db, id: string): Promise<void> =>
  depositoryTransaction(db, "write", async (tx) => {
    await tx.delete(sessions).where(eq(sessions.id, id));
  });

export async function endSessionsOf(tx: DepositoryTx, userId: number, except?: string): Promise<void> {
  await tx.delete(sessions).where(and(eq(sessions.userId, userId), except ? ne(sessions.id, except) : undefined));
}
