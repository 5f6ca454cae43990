import { and, eq, gt, gte, not, sql } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { blockNotices } from "@/db/schema/block-trade";
import type { CashDue } from "@/server/clearing/cash-due";
import type { ActorContext } from "@/server/platform/context/context";
import { hasRun } from "@/server/platform/timetable/runner";
import { declaredByOwnSide } from "./lists";
import { settlementStep } from "./settlement";

/** As the depository, like the count below, because row-level security would have every notice fetched from the table. */
export const cashDue = (ctx: ActorContext): Promise<CashDue[]> =>
  unsafeAsDepository(ctx, async (depository) =>
    ctx.tx
      .select({
        accountId: blockNotices.cashAccountId,
        date: blockNotices.settlementDate,
        pay: sql<string>`-coalesce(sum(${blockNotices.netAmount}) filter (where ${blockNotices.netAmount} < 0), 0)`,
        receive: sql<string>`coalesce(sum(${blockNotices.netAmount}) filter (where ${blockNotices.netAmount} > 0), 0)`,
        netted: sql<boolean>`false`,
      })
      .from(blockNotices)
      .where(
        and(
          eq(blockNotices.settlerOrgId, ctx.actor.orgId),
          ((await hasRun(depository, settlementStep, ctx.today)) ? gt : gte)(blockNotices.settlementDate, ctx.today),
          not(declaredByOwnSide(ctx.actor)),
        ),
      )
      .groupBy(blockNotices.cashAccountId, blockNotices.settlementDate),
  );
