import { and, eq, gte } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import { blockNotices } from "@/db/schema/block-trade";
import type { DepositoryContext } from "@/server/platform/context/context";
import { reschedule } from "@/server/settlement/queue";

/** After the calendar has changed, moves each trade that settles today or later to the day that its cycle now gives. */
export async function redate(ctx: DepositoryContext): Promise<void> {
  const { tradeId, instructionId, tradeDate, cycle, settlementDate } = blockNotices;
  const pending = await ctx.tx
    .select({ tradeId, instructionId, tradeDate, cycle, settlementDate })
    .from(blockNotices)
    .where(and(eq(blockNotices.side, "seller"), gte(settlementDate, ctx.today)));
  const moved = pending
    .map((trade) => ({ ...trade, settleOn: ctx.calendar.addTradingDays(trade.tradeDate, trade.cycle) }))
    .filter((trade) => trade.settleOn !== trade.settlementDate);
  await reschedule(
    ctx.tx,
    moved.map((trade) => ({ instructionId: trade.instructionId, settleOn: trade.settleOn })),
  );
  await updateRows(
    ctx.tx,
    blockNotices,
    ["tradeId"],
    moved.map((trade) => ({ tradeId: trade.tradeId, settlementDate: trade.settleOn })),
  );
}
