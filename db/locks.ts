import { sql } from "drizzle-orm";
import type { Tx } from "./client";

export const MIGRATION_LOCK = 1;
const DAY_LOCK = 2;
const ORGANISATION_LOCK = 3;
export const PORTAL_LOCK = 4;
const ACCOUNT_NUMBER_LOCK = 5;
const JOB_LOCK = 6;

/**
 * Every write holds this lock shared, and a timetable step holds it alone. A request that reads the clock
 * before a cut-off has therefore committed before the step that follows the cut-off begins.
 * Only the operator's requests go on to take it alone; they run one at a time, so they cannot deadlock.
 */
export async function lockDay(tx: Tx, mode: "shared" | "exclusive"): Promise<void> {
  const lock = mode === "shared" ? sql`pg_advisory_xact_lock_shared` : sql`pg_advisory_xact_lock`;
  await tx.execute(sql`select ${lock}(${DAY_LOCK}, 0)`);
}

/** One firm's writes run one at a time, so two of its requests cannot both claim the same shares or request id. */
export async function lockOrganisation(tx: Tx, orgId: number): Promise<void> {
  await tx.execute(sql`select pg_advisory_xact_lock(${ORGANISATION_LOCK}, ${orgId})`);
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
