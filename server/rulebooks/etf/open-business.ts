import { and, eq, gt, isNull, ne, or } from "drizzle-orm";
import { agencyItems, etfDefaults, etfOrders, etfs, goldQuotas } from "@/db/schema/etf";
import type { DepositoryContext } from "@/server/platform/context/context";

export async function isDealingThrough({ tx }: DepositoryContext, accountId: number): Promise<boolean> {
  const counts = [
    await tx.$count(
      etfOrders,
      and(
        isNull(etfOrders.finishedAt),
        or(
          eq(etfOrders.accountId, accountId),
          eq(etfOrders.shanghaiAccountId, accountId),
          eq(etfOrders.cashAccountId, accountId),
        ),
      ),
    ),
    await tx.$count(agencyItems, and(eq(agencyItems.status, "cleared"), eq(agencyItems.cashAccountId, accountId))),
    await tx.$count(etfDefaults, and(ne(etfDefaults.status, "resolved"), eq(etfDefaults.cashAccountId, accountId))),
    await tx.$count(
      etfs,
      and(isNull(etfs.exitedOn), or(eq(etfs.cashAccountId, accountId), eq(etfs.shanghaiAccountId, accountId))),
    ),
  ];
  return counts.some((rows) => rows > 0);
}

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
