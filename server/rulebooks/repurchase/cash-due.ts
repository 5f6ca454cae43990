import { and, eq } from "drizzle-orm";
import { repurchaseTrades } from "@/db/schema/repurchase";
import { keysOf } from "@/lib/collections";
import { present } from "@/lib/refusal";
import { repurchaseSides } from "@/lib/rulebooks/repurchase/choices";
import { type CashDue, signedDue } from "@/server/clearing/cash-due";
import type { ActorContext } from "@/server/platform/context/context";

export async function cashDue({ tx, actor }: ActorContext): Promise<CashDue[]> {
  const cleared = await tx
    .select()
    .from(repurchaseTrades)
    .where(and(eq(repurchaseTrades.orgId, actor.orgId), eq(repurchaseTrades.status, "cleared")));
  return cleared.flatMap((trade) =>
    keysOf(repurchaseSides).map((party) =>
      signedDue(
        trade[`${party}CashAccountId`],
        present(trade.settlementDate, "a settlement date"),
        present(trade.sides, "cleared sides")[party].netAmount,
        false,
      ),
    ),
  );
}
