import { and, eq, ne, not } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { blockNotices } from "@/db/schema/block-trade";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { ActorContext, PrivilegedActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf } from "@/server/platform/timetable/timetable";
import { DECLARATIONS_CLOSE, takesDeclarations } from "./hours";
import { isKnownToBeStopped } from "./standing-declarations";

/** Today's notices that the actor's firm may stop (§4(2)), and that its side has not stopped yet. */
async function countDeclarable(ctx: PrivilegedActorContext): Promise<number> {
  const { tx, actor, today } = ctx;
  const isLive = and(eq(blockNotices.settlementDate, today), not(isKnownToBeStopped(ctx, blockNotices.tradeId)));
  const isOnlySellersCustodian = and(
    eq(blockNotices.custodianOrgId, actor.orgId),
    ne(blockNotices.custodianOrgId, blockNotices.settlerOrgId),
    eq(blockNotices.side, "seller"),
  );
  const toSettle = await tx.$count(blockNotices, and(eq(blockNotices.settlerOrgId, actor.orgId), isLive));
  const toDeliver = await tx.$count(blockNotices, and(isOnlySellersCustodian, isLive));
  return toSettle + toDeliver;
}

export async function declarationTasks(ctx: ActorContext): Promise<Task[]> {
  const { today } = ctx;
  if (!takesDeclarations(ctx)) return [];
  // The firm may read all these notices, and the privilege is only for speed: the row-level policy would fetch each
  // from the table, where counting needs only an index.
  const due = await unsafeAsDepository(ctx, countDeclarable);
  if (due === 0) return [];
  return [
    {
      message: t(
        `今日有 ${due} 条大宗专场交收通知到期，如不交收或不同意交付请申报。`,
        `${counted(due, "block-trade notice")} due today. Declare any that must not settle.`,
      ),
      page: linkTo("block-trades", { tab: "notices", from: today, to: today }),
      deadline: momentOf(ctx, DECLARATIONS_CLOSE, today),
    },
  ];
}
