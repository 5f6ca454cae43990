import { and, eq, gt, isNull } from "drizzle-orm";
import { etfOrders, goldQuotas } from "@/db/schema/etf";
import { agencyItems } from "@/db/schema/etf-agency";
import type { DepositoryContext } from "@/server/platform/context/context";

/**
 * No ETF business is due later than the next trading day, so after a change of calendar all that is ahead moves to it.
 */
export async function redateDealing({ tx, today, calendar }: DepositoryContext): Promise<void> {
  const settlementDate = calendar.next(today);
  await tx
    .update(etfOrders)
    .set({ settlementDate })
    .where(and(isNull(etfOrders.finishedAt), gt(etfOrders.settlementDate, today)));
  await tx
    .update(agencyItems)
    .set({ settlementDate })
    .where(and(eq(agencyItems.status, "cleared"), gt(agencyItems.settlementDate, today)));
  await tx.update(goldQuotas).set({ date: settlementDate }).where(gt(goldQuotas.date, today));
}
