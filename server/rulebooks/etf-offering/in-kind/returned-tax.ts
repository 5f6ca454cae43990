import { and, eq, ne } from "drizzle-orm";
import { subscribedParcels } from "@/db/schema/etf-offering";
import { toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { withdrawTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import type { EtfOffering } from "@/server/rulebooks/etf-offering/offering";
import { takenParcels } from "./parcels";

/** Call it once the parcels record what has gone back. `reference` is the number of the application that returned it. */
export async function withdrawTaxOnReturned(
  ctx: DepositoryContext,
  { id, filed }: EtfOffering,
  reference: string,
): Promise<void> {
  const standing = await takenParcels(
    ctx,
    and(eq(subscribedParcels.etfId, id), ne(subscribedParcels.status, "released")),
  );
  const kept = standing.map(({ account, assetId, quantity, transferred }) => ({
    account,
    assetId,
    quantity: toUnits(transferred ?? quantity),
  }));
  await withdrawTaxNotices(ctx, { reference, references: [reference, ...filed.map(({ number }) => number)], kept });
}
