import { and, eq, gt, isNull, ne, or } from "drizzle-orm";
import { agencyItems, etfDefaults, etfOrders, etfs, goldQuotas } from "@/db/schema/etf";
import type { DepositoryContext } from "@/server/platform/context/context";

/** Whether an unfinished order, agency payment or default, or a live fund, names the account. */
export async function isDealingThrough({ tx }: DepositoryContext, accountId: number): Promise<boolean> {
  const isInOrder = or(
    eq(etfOrders.accountId, accountId),
    eq(etfOrders.shanghaiAccountId, accountId),
    eq(etfOrders.cashAccountId, accountId),
  );
  const isOfFund = or(eq(etfs.cashAccountId, accountId), eq(etfs.shanghaiAccountId, accountId));
  const orders = await tx.$count(etfOrders, and(isNull(etfOrders.finishedAt), isInOrder));
  const payments = await tx.$count(
    agencyItems,
    and(eq(agencyItems.status, "cleared"), eq(agencyItems.cashAccountId, accountId)),
  );
  const openDefaults = await tx.$count(
    etfDefaults,
    and(ne(etfDefaults.status, "resolved"), eq(etfDefaults.cashAccountId, accountId)),
  );
  const funds = await tx.$count(etfs, and(isNull(etfs.exitedOn), isOfFund));
  return orders + payments + openDefaults + funds > 0;
}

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
