import { and, eq, inArray, isNull, ne, or } from "drizzle-orm";
import { etfOfferings, etfSubscriptions, offlineShares, subscribedParcels } from "@/db/schema/etf-offering";
import type { DepositoryContext } from "@/server/platform/context/context";

/** Whether an offering that is still under way may yet owe the account shares or a refund. */
export async function isSubscribingThrough({ tx }: DepositoryContext, accountId: number): Promise<boolean> {
  const open = tx.select({ id: etfOfferings.etfId }).from(etfOfferings).where(isNull(etfOfferings.outcome));
  const onlineCount = await tx.$count(
    etfSubscriptions,
    and(
      inArray(etfSubscriptions.etfId, open),
      ne(etfSubscriptions.status, "void"),
      or(eq(etfSubscriptions.accountId, accountId), eq(etfSubscriptions.cashAccountId, accountId)),
    ),
  );
  const parcelCount = await tx.$count(
    subscribedParcels,
    and(
      inArray(subscribedParcels.etfId, open),
      ne(subscribedParcels.status, "released"),
      eq(subscribedParcels.accountId, accountId),
    ),
  );
  const offlineCount = await tx.$count(
    offlineShares,
    and(inArray(offlineShares.etfId, open), eq(offlineShares.accountId, accountId)),
  );
  return onlineCount > 0 || parcelCount > 0 || offlineCount > 0;
}
