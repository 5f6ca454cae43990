import { and, eq, gt, gte, inArray } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { entries, holds } from "@/db/schema/ledger";
import { encumbranceChanges, encumbrances } from "@/db/schema/register";
import type { Moment } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";

/** Whether a court's freeze stands on a position now, or a court has seized from it at or after `since`. */
export async function isUnderCourtOrder(
  tx: DepositoryTx,
  { accountId, assetId }: PositionKey,
  since: Moment,
): Promise<boolean> {
  const standing = and(eq(holds.accountId, accountId), eq(holds.assetId, assetId), eq(holds.kind, "judicial_freeze"));
  const seized = and(
    eq(entries.accountId, accountId),
    eq(entries.assetId, assetId),
    eq(entries.kind, "custody.seizure"),
    gte(entries.at, since),
  );
  const freezeCount = await tx.$count(holds, standing);
  const seizureCount = await tx.$count(entries, seized);
  return freezeCount > 0 || seizureCount > 0;
}

/** As `isUnderCourtOrder`, but a freeze that was placed at or after `since` counts even if it has been lifted. */
export async function wasUnderCourtOrder(tx: DepositoryTx, key: PositionKey, since: Moment): Promise<boolean> {
  const freezes = tx
    .select({ id: encumbrances.id })
    .from(encumbrances)
    .where(
      and(
        eq(encumbrances.accountId, key.accountId),
        eq(encumbrances.assetId, key.assetId),
        eq(encumbrances.kind, "judicial_freeze"),
      ),
    );
  const placed = and(
    inArray(encumbranceChanges.encumbranceId, freezes),
    gt(encumbranceChanges.quantity, "0"),
    gte(encumbranceChanges.at, since),
  );
  return (await tx.$count(encumbranceChanges, placed)) > 0 || isUnderCourtOrder(tx, key, since);
}
