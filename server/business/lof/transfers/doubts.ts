import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { lofTransfers } from "@/db/schema/lof-events";
import type { ActorContext } from "@/server/context/context";
import { formatShares, toUnits } from "@/server/engine/money";
import { Repeats } from "../repeats";
import type { Transfer } from "./entry";

type Entered = Pick<Transfer, "fundId" | "kind" | "accountId" | "targetAccountId" | "quantity">;

const keyOf = ({ fundId, kind, accountId, targetAccountId, quantity }: Entered): string =>
  `${fundId} ${kind} ${accountId} ${targetAccountId} ${quantity}`;

/** Returns a function that doubts a transfer with no reference of its own, if it repeats one of today's. */
export async function loadTransferDoubts(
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
  const repeats = new Repeats(earlier.map((transfer) => [keyOf(transfer), transfer.orderNo]));
  return (transfer, rowNumber) => {
    if (transfer.reference) return;
    effect.doubt(repeats.doubtOf(keyOf(transfer), "shares", formatShares(toUnits(transfer.quantity))), rowNumber);
  };
}
