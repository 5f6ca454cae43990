import { and, eq, lte } from "drizzle-orm";
import { anyOf, insertRows } from "@/db/bulk";
import { applicationEvents, applications } from "@/db/schema/applications";
import type { FormKey } from "@/lib/rulebooks";
import type { Text } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";

/**
 * For a form that counts from its submission, once the moment that it was for has come: those that are still in review
 * await nobody, and can no longer be changed. `effect` says so, on their pages and to whoever tries.
 */
export async function closeAsSpent({ tx, now }: DepositoryContext, form: FormKey, effect: Text): Promise<void> {
  const isInReview = and(anyOf(applications.status, ["submitted", "returned"]), lte(applications.submittedAt, now));
  const closed = await tx
    .update(applications)
    .set({ status: "spent", effect, updatedAt: now })
    .where(and(eq(applications.form, form), isInReview))
    .returning({ id: applications.id });
  await insertRows(
    tx,
    applicationEvents,
    closed.map(({ id }) => ({ applicationId: id, action: "close" as const, by: "Jiesuan", at: now })),
  );
}
