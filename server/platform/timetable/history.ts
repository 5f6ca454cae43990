import { eq } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { stepRuns } from "@/db/schema/timetable";
import type { IsoDate } from "@/server/engine/dates";

export function daysOnWhichRan(tx: DepositoryTx, stepKey: string): Promise<{ date: IsoDate }[]> {
  return tx.select({ date: stepRuns.date }).from(stepRuns).where(eq(stepRuns.step, stepKey)).orderBy(stepRuns.date);
}
