import { and, eq, gt, lte, type SQL } from "drizzle-orm";
import { anyOf, updateRows } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { feeRates, securities } from "@/db/schema/register";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { groupBy, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import type { RepurchaseFailure, RepurchaseSide } from "@/lib/rulebooks/repurchase/choices";
import { counted, t } from "@/lib/text";
import { clearSide, type FeeSchedule, type SideFigures } from "@/server/engine/fees";
import { CASH, cashLeg, deliver, FEE_ACCOUNT, type Instruction, type Shortfall } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, SETTLEMENT_TIME, type Step } from "@/server/platform/timetable/timetable";
import type { Security } from "@/server/register/reference/securities";
import { dropClaims } from "@/server/settlement/claims";
import { idOf } from "@/server/settlement/instructions";
import { type GrossResult, reschedule, schedule, settleGross, tradeOrder } from "@/server/settlement/queue";
import { type Contract, claimOf, type RepurchaseTrade } from "./contracts";
import { repurchaseSchedule, sideIn } from "./rules";

const BATCH = "repurchase.trade";

type Traded = { trade: RepurchaseTrade; contract: Contract; security: Security };

const loadTrades = (tx: Tx, where: SQL | undefined): Promise<Traded[]> =>
  tx
    .select({ trade: repurchaseTrades, contract: repurchaseContracts, security: securities })
    .from(repurchaseTrades)
    .innerJoin(repurchaseContracts, eq(repurchaseContracts.id, repurchaseTrades.contractId))
    .innerJoin(securities, eq(securities.id, repurchaseContracts.securityId))
    .where(where)
    .orderBy(repurchaseTrades.id);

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
  const own = toUnits(sides.own.netAmount);
  const client = toUnits(sides.client.netAmount);
  const [from, to] =
    trade.type === "initial"
      ? [contract.accountId, contract.dedicatedAccountId]
      : [contract.dedicatedAccountId, contract.accountId];
  const legs = [
    cashLeg(trade.ownCashAccountId, own),
    cashLeg(trade.clientCashAccountId, client),
    cashLeg(FEE_ACCOUNT, -own - client),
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

/** Chapter 3(1) */
export const clearingStep: Step = {
  key: "repurchase.clear",
  label: t("约定购回清算，发送交收通知", "Clear agreed repurchases and send notices"),
  at: DAY_END,
  phase: "order_clearing",
  roles: ["broker"],
  async run(ctx) {
    const { tx, today } = ctx;
    const due = await loadTrades(
      tx,
      and(eq(repurchaseTrades.status, "received"), lte(repurchaseTrades.tradeDate, today)),
    );
    if (due.length === 0) return { processed: 0, failed: 0 };
    const allRates = await tx.select().from(feeRates);
    const settlementDate = ctx.calendar.next(today);
    const cleared = due.map((traded) => {
      const rates = repurchaseSchedule(allRates, traded.security.product, traded.trade.tradeDate);
      return { trade: traded.trade, rates, ...clear(traded, rates) };
    });
    await schedule(
      tx,
      cleared.map(({ trade, instruction }) => ({
        instruction,
        batch: BATCH,
        settleOn: settlementDate,
        sequence: tradeOrder(trade.tradeDate, trade.tradeNo),
      })),
    );
    await updateRows(
      tx,
      repurchaseTrades,
      ["id"],
      cleared.map(({ trade, rates, sides, instruction }) => ({
        id: trade.id,
        status: "cleared" as const,
        rates,
        sides,
        settlementDate,
        instructionId: idOf(instruction),
      })),
    );
    await notify(
      ctx,
      [...groupBy(due, ({ trade }) => trade.orgId)].map(([orgId, own]) => ({
        orgId,
        page: linkTo("repurchase", { tab: "notices" }),
        message: t(
          `${today} 的约定购回交收通知已发出，共 ${own.length} 笔。`,
          `The agreed repurchases of ${today} are cleared: ${counted(own.length, "trade")}.`,
        ),
      })),
    );
    return { processed: due.length, failed: 0 };
  },
};

function causeOf({ trade, contract }: Traded, { accountId, assetId }: Shortfall): RepurchaseFailure {
  if (assetId === CASH) return accountId === trade.ownCashAccountId ? "own_cash_short" : "client_cash_short";
  return accountId === contract.dedicatedAccountId ? "own_securities_short" : "client_securities_short";
}

/** A failed initial trade voids its contract. After a failed repurchase the contract is open again. */
const NEXT_STATUS = {
  initial: { settled: "open", failed: "void" },
  repurchase: { settled: "repurchased", failed: "open" },
} as const;

async function recordResults(ctx: DayContext, results: GrossResult[]): Promise<void> {
  const { tx, now } = ctx;
  const traded = indexBy(
    await loadTrades(
      tx,
      anyOf(
        repurchaseTrades.instructionId,
        results.map(({ instruction }) => instruction.id),
      ),
    ),
    ({ trade }) => trade.instructionId,
  );
  const ended = results.map(({ instruction, outcome }) => {
    const own = present(traded.get(instruction.id), "an instruction's trade");
    return {
      ...own,
      status: outcome.settled ? ("settled" as const) : ("failed" as const),
      causes: outcome.settled ? [] : outcome.shortfalls.map((shortfall) => causeOf(own, shortfall)),
    };
  });
  await dropClaims(
    tx,
    ended.map(({ contract }) => claimOf(contract)),
  );
  await updateRows(
    tx,
    repurchaseTrades,
    ["id"],
    ended.map(({ trade, status, causes }) => ({ id: trade.id, status, causes, settledAt: now })),
  );
  await updateRows(
    tx,
    repurchaseContracts,
    ["id"],
    ended.map(({ trade, contract, status }) => ({
      id: contract.id,
      status: NEXT_STATUS[trade.type][status],
      repurchaseAmount: trade.type === "repurchase" && status === "settled" ? trade.amount : contract.repurchaseAmount,
    })),
  );
  await notify(
    ctx,
    [...groupBy(ended, ({ trade }) => trade.orgId)].map(([orgId, own]) => {
      const bad = own.filter(({ status }) => status === "failed").length;
      return {
        orgId,
        page: linkTo("repurchase", { tab: "notices" }),
        message: t(
          `约定购回交收结果：成功 ${own.length - bad} 笔，失败 ${bad} 笔。`,
          `Agreed repurchases: ${own.length - bad} settled, ${bad} failed.`,
        ),
      };
    }),
  );
}

/** Chapter 3(2) */
export const settlementStep: Step = {
  key: "repurchase.settle",
  label: t("约定购回逐笔全额交收", "Settle agreed repurchases, one by one"),
  at: SETTLEMENT_TIME,
  phase: "gross_settlement",
  roles: ["broker"],
  run: (ctx) => settleGross(ctx, { batch: BATCH, record: (results) => recordResults(ctx, results) }),
};

export async function redateTrades({ tx, calendar, today }: DepositoryContext): Promise<void> {
  const moved = await tx
    .update(repurchaseTrades)
    .set({ settlementDate: calendar.next(today) })
    .where(and(eq(repurchaseTrades.status, "cleared"), gt(repurchaseTrades.settlementDate, today)))
    .returning();
  await reschedule(
    tx,
    moved.map(({ instructionId }) => ({
      instructionId: present(instructionId, "a cleared trade's instruction"),
      settleOn: calendar.next(today),
    })),
  );
}
