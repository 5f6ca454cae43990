import { and, eq, gt, gte, isNull } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import { signedDue } from "@/server/business/custody/cash-cover";
import type { ActorContext, DayContext } from "@/server/context/context";
import { reschedule } from "@/server/settlement/queue";
import type { Business, CashDue } from "../business";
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

async function redate({ tx, calendar, today }: DayContext): Promise<void> {
  const pending = await tx
    .select()
    .from(exchangeNets)
    .where(and(unsettled, gt(exchangeNets.settlementDate, today)));
  const settlementDate = calendar.next(today);
  await reschedule(
    tx,
    pending.map(({ instructionId }) => ({ instructionId, settleOn: settlementDate })),
  );
  await updateRows(
    tx,
    exchangeNets,
    ["id"],
    pending.map(({ id }) => ({ id, settlementDate })),
  );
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
