import { type SQL, sql } from "drizzle-orm";
import { isRehearsing, type Tx } from "./client";

// The first of the two numbers that name each of our PostgreSQL advisory locks.
export const MIGRATION_LOCK = 1;
const DAY_LOCK = 2;
const ORGANISATION_LOCK = 3;
export const PORTAL_LOCK = 4;
const ACCOUNT_NUMBER_LOCK = 5;
const JOB_LOCK = 6;

function dayLock(mode: "shared" | "exclusive"): SQL {
  if (mode === "shared") return sql`pg_advisory_xact_lock_shared(${DAY_LOCK}, 0)`;
  return sql`pg_advisory_xact_lock(${DAY_LOCK}, 0)`;
}

/**
 * Every write holds this lock shared, and a timetable step holds it alone. A request that reads the clock
 * before a cut-off has therefore committed before the step that follows the cut-off begins.
 * Only the operator's requests go on to take it alone; they run one at a time, so they cannot deadlock.
 */
export async function lockDay(tx: Tx, mode: "shared" | "exclusive"): Promise<void> {
  // Every later write would queue behind a waiting preview. It books nothing, so it can go on without the lock.
  if (mode === "exclusive" && isRehearsing(tx)) await tx.execute(sql`select pg_try_advisory_xact_lock(${DAY_LOCK}, 0)`);
  else await tx.execute(sql`select ${dayLock(mode)}`);
}

const LOCK_NOT_AVAILABLE = "55P03";

/**
 * The day's lock, and before it the firm's: one firm's writes run one at a time, so two of its requests cannot both claim
 * the same shares or request id. Says whether it got them in time. Without a limit it waits for as long as it takes.
 */
export function lockForWrite(
  tx: Tx,
  orgId: number,
  patienceMs = 0,
  day: "shared" | "exclusive" = "shared",
): Promise<boolean> {
  return tx
    .execute(sql`select set_config('lock_timeout', ${String(patienceMs)}, true), pg_advisory_xact_lock(${ORGANISATION_LOCK}, ${orgId}),
      ${dayLock(day)}, set_config('lock_timeout', '0', true)`)
    .then(
      () => true,
      (error: { cause?: { code?: string } }) =>
        error.cause?.code === LOCK_NOT_AVAILABLE ? false : Promise.reject(error),
    );
}

/** Two firms must not register one number to different holders at the same moment. */
export async function lockAccountNumbers(tx: Tx): Promise<void> {
  await tx.execute(sql`select pg_advisory_xact_lock(${ACCOUNT_NUMBER_LOCK}, 0)`);
}

export async function tryLockJob(tx: Tx, id: string): Promise<boolean> {
  const [lock] = await tx.execute<{ taken: boolean }>(
    sql`select pg_try_advisory_xact_lock(${JOB_LOCK}, hashtext(${id})) as taken`,
  );
  return lock?.taken === true;
}
