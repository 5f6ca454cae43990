import { and, eq, gt } from "drizzle-orm";
import { repurchaseTrades } from "@/db/schema/repurchase";
import { present } from "@/lib/refusal";
import type { DepositoryContext } from "@/server/platform/context/context";
import { reschedule } from "@/server/settlement/queue";

export async function redateTrades({ tx, calendar, today }: DepositoryContext): Promise<void> {
  const moved = await tx
    .update(repurchaseTrades)
    .set({ settlementDate: calendar.next(today) })
    .where(and(eq(repurchaseTrades.status, "cleared"), gt(repurchaseTrades.settlementDate, today)))
    .returning();
  await reschedule(
    tx,
    moved.map(({ instructionId }) => ({
      instructionId: present(instructionId, "a cleared trade's instruction"),
      settleOn: calendar.next(today),
    })),
  );
}
