import { and, eq, gt, gte, isNull } from "drizzle-orm";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import type { Business, CashDue } from "@/server/clearing/manifest";
import { EXCHANGE_NET } from "@/server/clearing/net-cash";
import { signedDue } from "@/server/desk/cash-cover";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { redateBatch } from "@/server/settlement/queue";
import { exchangeRecords } from "./day-files";
import { exchangeSteps } from "./settlement";
import { exchangeTradeUpload } from "./trades";

const unsettled = isNull(exchangeNets.settledAt);

async function cashDue({ tx, actor }: ActorContext): Promise<CashDue[]> {
  const nets = await tx
    .select()
    .from(exchangeNets)
    .where(and(unsettled, eq(exchangeNets.participantOrgId, actor.orgId)));
  return nets.map(({ cashAccountId, settlementDate, netAmount }) =>
    signedDue(cashAccountId, settlementDate, netAmount, true),
  );
}

async function isUsing({ tx, today }: DayContext, accountId: number): Promise<boolean> {
  const trading = await tx.$count(
    exchangeTrades,
    and(gte(exchangeTrades.tradeDate, today), eq(exchangeTrades.cashAccountId, accountId)),
  );
  return trading + (await tx.$count(exchangeNets, and(unsettled, eq(exchangeNets.cashAccountId, accountId)))) > 0;
}

async function redate(ctx: DayContext): Promise<void> {
  await redateBatch(ctx, EXCHANGE_NET);
  await ctx.tx
    .update(exchangeNets)
    .set({ settlementDate: ctx.calendar.next(ctx.today) })
    .where(and(unsettled, gt(exchangeNets.settlementDate, ctx.today)));
}

/** Exchange trades in any listed security, netted with the depository as central counterparty. */
export const exchange: Business = {
  steps: exchangeSteps,
  windows: [],
  sequences: [],
  forms: [],
  uploads: [exchangeTradeUpload],
  tasks: async () => [],
  dayFiles: exchangeRecords,
  cashDue,
  isUsing,
  redate,
};
