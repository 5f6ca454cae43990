import { and, eq, type SQL } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { feeRates, securities } from "@/db/schema/register";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import type { RepurchaseSide } from "@/lib/rulebooks/repurchase/choices";
import { counted, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { clearSide, type FeeSchedule, type SideFigures } from "@/server/engine/fees";
import { cashLeg, deliver, FEE_ACCOUNT, type Instruction } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import type { Security } from "@/server/register/reference/securities";
import { queueBatch } from "@/server/settlement/batch";
import { idOf } from "@/server/settlement/instructions";
import { schedule, tradeOrder } from "@/server/settlement/queue";
import type { Contract, RepurchaseTrade } from "./contracts";
import { tradeLifecycle } from "./lifecycles";
import { repurchaseSchedule, sideIn } from "./rules";

export const REPURCHASE_BATCH = queueBatch("repurchase.trade");

export type Traded = { trade: RepurchaseTrade; contract: Contract; security: Security };

export const loadTrades = (tx: DepositoryTx, where: SQL | undefined): Promise<Traded[]> =>
  tx
    .select({ trade: repurchaseTrades, contract: repurchaseContracts, security: securities })
    .from(repurchaseTrades)
    .innerJoin(repurchaseContracts, eq(repurchaseContracts.id, repurchaseTrades.contractId))
    .innerJoin(securities, eq(securities.id, repurchaseContracts.securityId))
    .where(where)
    .orderBy(repurchaseTrades.id);

/**
 * The initial trade moves the securities from the client to the dedicated account, and the repurchase moves them back.
 */
function deliveryAccounts({ type }: RepurchaseTrade, contract: Contract): { from: number; to: number } {
  if (type === "initial") return { from: contract.accountId, to: contract.dedicatedAccountId };
  return { from: contract.dedicatedAccountId, to: contract.accountId };
}

function clear(
  { trade, contract, security }: Traded,
  rates: FeeSchedule,
): { sides: NonNullable<RepurchaseTrade["sides"]>; instruction: Instruction } {
  const figures = (party: RepurchaseSide): SideFigures =>
    clearSide(rates, sideIn(trade.type, party), toUnits(trade.amount), {
      quantity: toUnits(contract.quantity),
      parValue: security.parValue,
    });
  const sides = { own: figures("own"), client: figures("client") };
  const ownNet = toUnits(sides.own.netAmount);
  const clientNet = toUnits(sides.client.netAmount);
  // The trade's amount cancels out between the sides, so together they pay exactly their fees.
  const totalFees = -(ownNet + clientNet);
  const { from, to } = deliveryAccounts(trade, contract);
  const legs = [
    cashLeg(trade.ownCashAccountId, ownNet),
    cashLeg(trade.clientCashAccountId, clientNet),
    cashLeg(FEE_ACCOUNT, totalFees),
    ...deliver({
      from,
      to,
      assetId: contract.securityId,
      quantity: toUnits(contract.quantity),
      lot: { origin: "trade", registeredOn: trade.tradeDate },
    }),
  ];
  return { sides, instruction: { kind: `repurchase.${trade.type}`, reference: contract.number, legs } };
}

/** Chapter 3(1): works out each side's amounts of one day's trades, and schedules them for the next trading day. */
export async function clearTrades(
  ctx: DepositoryContext,
  tradeDate: IsoDate,
  { isLate = false } = {},
): Promise<number> {
  const { tx } = ctx;
  const due = await loadTrades(
    tx,
    and(eq(repurchaseTrades.status, "received"), eq(repurchaseTrades.tradeDate, tradeDate)),
  );
  if (due.length === 0) return 0;
  const allRates = await tx.select().from(feeRates);
  const settlementDate = ctx.calendar.next(tradeDate);
  const cleared = due.map((traded) => {
    const rates = repurchaseSchedule(allRates, traded.security.product, tradeDate);
    return { trade: traded.trade, rates, ...clear(traded, rates) };
  });
  await schedule(
    tx,
    cleared.map(({ trade, instruction }) => ({
      instruction,
      batch: REPURCHASE_BATCH,
      settleOn: settlementDate,
      sequence: tradeOrder(tradeDate, trade.tradeNo),
    })),
  );
  await tradeLifecycle.move(
    tx,
    cleared.map(({ trade, rates, sides, instruction }) => ({
      id: trade.id,
      status: "cleared",
      rates,
      sides,
      settlementDate,
      clearedLateAt: isLate ? ctx.now : null,
      instructionId: idOf(instruction),
    })),
  );
  await notify(
    ctx,
    [...groupBy(due, ({ trade }) => trade.orgId)].map(([orgId, own]) => ({
      orgId,
      page: linkTo("repurchase", { tab: "notices" }),
      message: t(
        `${tradeDate} 的约定购回交收通知已发出，共 ${own.length} 笔。`,
        `The agreed repurchases of ${tradeDate} are cleared: ${counted(own.length, "trade")}.`,
      ),
    })),
  );
  return due.length;
}

export const clearingStep: Step = {
  key: "repurchase.clear",
  label: t("约定购回清算，发送交收通知", "Clear agreed repurchases and send notices"),
  at: DAY_END,
  phase: "order_clearing",
  roles: ["broker"],
  run: async (ctx) => ({ processed: await clearTrades(ctx, ctx.today), failed: 0 }),
};
