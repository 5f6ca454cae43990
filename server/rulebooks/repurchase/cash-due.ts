import { and, eq } from "drizzle-orm";
import { repurchaseTrades } from "@/db/schema/repurchase";
import { present } from "@/lib/refusal";
import { type CashDue, signedDue } from "@/server/clearing/cash-due";
import type { ActorContext } from "@/server/platform/context/context";

export async function cashDue({ tx, actor }: ActorContext): Promise<CashDue[]> {
  const cleared = await tx
    .select()
    .from(repurchaseTrades)
    .where(and(eq(repurchaseTrades.orgId, actor.orgId), eq(repurchaseTrades.status, "cleared")));
  const isNetted = false;
  return cleared.flatMap((trade) => {
    const date = present(trade.settlementDate, "a settlement date");
    const { own, client } = present(trade.sides, "cleared sides");
    return [
      signedDue(trade.ownCashAccountId, date, own.netAmount, isNetted),
      signedDue(trade.clientCashAccountId, date, client.netAmount, isNetted),
    ];
  });
}
