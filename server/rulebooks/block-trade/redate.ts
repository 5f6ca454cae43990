import { gte } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import { blockNotices } from "@/db/schema/block-trade";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { Moment } from "@/server/engine/dates";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { reschedule } from "@/server/settlement/queue";
import { type Parties, tally } from "./parties";

/** Whatever was cleared up to this moment is in a day's file. */
function lastDayEnd(ctx: DayContext): Moment {
  const { calendar, today, now } = ctx;
  const hasEnded = calendar.isTradingDay(today) && momentOf(ctx, DAY_END, today) <= now;
  return momentOf(ctx, DAY_END, hasEnded ? today : calendar.addTradingDays(today, -1));
}

async function tellParties(ctx: DayContext, moved: Parties[]): Promise<void> {
  const recipients = new Map<number, number>();
  for (const notice of moved) tally(recipients, notice);
  await notify(
    ctx,
    [...recipients].map(([orgId, count]) => ({
      orgId,
      message: t(
        `因交易日历调整，${count} 条大宗专场交收通知的交收日已变更。`,
        `A change of calendar has moved the settlement date of ${counted(count, "block-trade notice")}.`,
      ),
      page: linkTo("block-trades", { tab: "notices" }),
    })),
  );
}

/**
 * After the calendar has changed, moves each trade that settles today or later to the day that its cycle now gives.
 * A notice that is already in a day's file keeps there the date that it gave.
 */
export async function redate(ctx: DepositoryContext): Promise<void> {
  const pending = await ctx.tx
    .select({
      tradeId: blockNotices.tradeId,
      side: blockNotices.side,
      instructionId: blockNotices.instructionId,
      tradeDate: blockNotices.tradeDate,
      cycle: blockNotices.cycle,
      settlementDate: blockNotices.settlementDate,
      notifiedSettlementDate: blockNotices.notifiedSettlementDate,
      clearedLateAt: blockNotices.clearedLateAt,
      settlerOrgId: blockNotices.settlerOrgId,
      custodianOrgId: blockNotices.custodianOrgId,
      investorOrgId: blockNotices.investorOrgId,
    })
    .from(blockNotices)
    .where(gte(blockNotices.settlementDate, ctx.today));
  const notices = pending
    .map((notice) => ({ ...notice, settleOn: ctx.calendar.addTradingDays(notice.tradeDate, notice.cycle) }))
    .filter((notice) => notice.settleOn !== notice.settlementDate);
  if (notices.length === 0) return;
  const trades = notices.filter(({ side }) => side === "seller");
  await reschedule(
    ctx.tx,
    trades.map(({ instructionId, settleOn }) => ({ instructionId, settleOn })),
  );
  const filedUpTo = lastDayEnd(ctx);
  await updateRows(
    ctx.tx,
    blockNotices,
    ["tradeId"],
    trades.map(({ tradeId, settleOn, settlementDate, notifiedSettlementDate, clearedLateAt }) => {
      const isFiled = clearedLateAt === null || clearedLateAt <= filedUpTo;
      return {
        tradeId,
        settlementDate: settleOn,
        notifiedSettlementDate: isFiled ? (notifiedSettlementDate ?? settlementDate) : null,
      };
    }),
  );
  await tellParties(ctx, notices);
}
