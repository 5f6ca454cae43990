import { and, eq, gt, isNull } from "drizzle-orm";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import { type CashDue, signedDue } from "@/server/clearing/cash-due";
import type { Manifest } from "@/server/clearing/manifest";
import { EXCHANGE_NET } from "@/server/clearing/net-cash";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { pricesOfRecentTrades } from "@/server/register/reference/reference-prices";
import { redateBatch } from "@/server/settlement/queue";
import { exchangeRecords } from "./day-files";
import { DELIVERY_BATCH } from "./deliveries";
import { exchangeOffers } from "./offers";
import { exchangeOwners } from "./owners";
import { exchangeSteps } from "./settlement";
import { exchangeTradeIntake } from "./trades";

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

async function redate(ctx: DepositoryContext): Promise<void> {
  await redateBatch(ctx, EXCHANGE_NET);
  await redateBatch(ctx, DELIVERY_BATCH);
  await ctx.tx
    .update(exchangeNets)
    .set({ settlementDate: ctx.calendar.next(ctx.today) })
    .where(and(unsettled, gt(exchangeNets.settlementDate, ctx.today)));
}

/** Exchange trades in any listed security, netted with the depository as central counterparty. */
export const exchange: Manifest = {
  steps: exchangeSteps,
  windows: [],
  sequences: [],
  forms: [],
  intakes: [exchangeTradeIntake],
  tasks: async () => [],
  dayFileRecords: exchangeRecords,
  cashDue,
  owners: exchangeOwners,
  redate,
  recentPrices: pricesOfRecentTrades(exchangeTrades, [
    exchangeTrades.tradeDate,
    exchangeTrades.market,
    exchangeTrades.tradeNo,
  ]),
  ...exchangeOffers,
};
