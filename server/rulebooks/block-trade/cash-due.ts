import { and, eq, gt, gte, not, sql } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { blockNotices } from "@/db/schema/block-trade";
import type { CashDue } from "@/server/clearing/cash-due";
import type { ActorContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { hasRun } from "@/server/platform/timetable/runner";
import { settlementStep } from "./settlement";
import { isKnownToBeStopped } from "./standing-declarations";

async function sumUnsettledNotices(ctx: PrivilegedActorContext): Promise<CashDue[]> {
  const { tx, actor, today } = ctx;
  const { cashAccountId, settlementDate, netAmount } = blockNotices;
  const hasSettledToday = await hasRun(ctx, settlementStep, today);
  const isUnsettled = hasSettledToday ? gt(settlementDate, today) : gte(settlementDate, today);
  return tx
    .select({
      accountId: cashAccountId,
      date: settlementDate,
      pay: sql<string>`-coalesce(sum(${netAmount}) filter (where ${netAmount} < 0), 0)`,
      receive: sql<string>`coalesce(sum(${netAmount}) filter (where ${netAmount} > 0), 0)`,
      netted: sql<boolean>`false`,
    })
    .from(blockNotices)
    .where(
      and(eq(blockNotices.settlerOrgId, actor.orgId), isUnsettled, not(isKnownToBeStopped(ctx, blockNotices.tradeId))),
    )
    .groupBy(cashAccountId, settlementDate);
}

/**
 * The cash of the trades that the actor's firm has yet to settle, except those that its side has declared against.
 * It runs as the depository because tenants may not read which steps have run, and for speed: the sums come from one
 * index alone, whereas the row-level policy reads other columns, and so would fetch each notice from the table.
 */
export const cashDue = (ctx: ActorContext): Promise<CashDue[]> => unsafeAsDepository(ctx, sumUnsettledNotices);
