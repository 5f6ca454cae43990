import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { lofTransfers } from "@/db/schema/lof-events";
import { terms } from "@/lib/terms";
import { formatShares, toUnits } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { repeatsOf, sameAccountsRecord, sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import type { Transfer } from "./transfer";

type Entered = Pick<Transfer, "fundId" | "kind" | "accountId" | "targetAccountId" | "quantity">;

const keyOf = ({ fundId, kind, accountId, targetAccountId, quantity }: Entered): string =>
  `${fundId} ${kind} ${accountId} ${targetAccountId} ${quantity}`;

/** Returns a function that doubts a transfer with no reference of its own, if it repeats one of today's. */
export async function loadTransferDoubter(
  { tx, actor, effect, today }: ActorContext,
  accountNumbers: string[],
): Promise<(transfer: Entered & { reference?: string | null }, rowNumber: number) => void> {
  const earlier = await tx
    .select()
    .from(lofTransfers)
    .where(
      and(
        eq(lofTransfers.orgId, actor.orgId),
        eq(lofTransfers.status, "accepted"),
        eq(lofTransfers.applicationDate, today),
        anyOf(lofTransfers.account, accountNumbers),
      ),
    )
    .orderBy(lofTransfers.id);
  const findEarlier = repeatsOf(earlier, { keyOf, nameOf: ({ orderNo }) => sameAccountsRecord(orderNo) });
  return (transfer, rowNumber) => {
    if (transfer.reference) return;
    const twin = findEarlier(keyOf(transfer));
    if (!twin) return;
    const figure = { name: terms.shares, value: formatShares(toUnits(transfer.quantity)) };
    effect.doubt(sameFigureAs(twin, "shares", figure), rowNumber);
  };
}
