import { and, eq, gt, gte, inArray } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { entries, holds } from "@/db/schema/ledger";
import { encumbranceChanges, encumbrances } from "@/db/schema/register";
import type { Moment } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";

export async function isFrozen(tx: Tx, { accountId, assetId }: PositionKey): Promise<boolean> {
  const standing = and(eq(holds.accountId, accountId), eq(holds.assetId, assetId), eq(holds.kind, "judicial_freeze"));
  return (await tx.$count(holds, standing)) > 0;
}

/** Whether a court's freeze stands on a position now, or a court has seized from it at or after `since`. */
export async function isUnderCourtOrder(tx: Tx, { accountId, assetId }: PositionKey, since: Moment): Promise<boolean> {
  const seized = and(
    eq(entries.accountId, accountId),
    eq(entries.assetId, assetId),
    eq(entries.kind, "custody.seizure"),
    gte(entries.at, since),
  );
  return (await tx.$count(entries, seized)) > 0 || isFrozen(tx, { accountId, assetId });
}

/** As `isUnderCourtOrder`, but a freeze that was placed at or after `since` counts even if it has been lifted. */
export async function wasUnderCourtOrder(tx: Tx, key: PositionKey, since: Moment): Promise<boolean> {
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
