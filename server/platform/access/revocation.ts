import { and, inArray, isNull, type SQL, sql } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { apiTokens, jobs, sessions, users } from "@/db/schema/access";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";

const jobStopped = new Refusal(
  "NOT_LOGGED_IN",
  t("发起该任务的用户或其机构曾被停用，任务已取消。", "This job was cancelled when its user or firm was disabled."),
).detail;

/**
 * Ends for good the sessions, API tokens and waiting jobs of the users that `which` selects.
 * Call it on disabling, and again on enabling: a login may have raced the disabling, and earlier
 * releases only suspended these.
 */
export async function revokeAccess(tx: DepositoryTx, which: SQL): Promise<void> {
  const userIds = tx.select({ id: users.id }).from(users).where(which);
  await tx.delete(sessions).where(inArray(sessions.userId, userIds));
  await tx
    .update(apiTokens)
    .set({ revokedAt: sql`now()` })
    .where(and(inArray(apiTokens.userId, userIds), isNull(apiTokens.revokedAt)));
  await tx
    .update(jobs)
    .set({ refusal: jobStopped, finishedAt: sql`now()` })
    .where(and(inArray(jobs.userId, userIds), isNull(jobs.finishedAt)));
}
