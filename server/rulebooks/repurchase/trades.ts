import { and, eq } from "drizzle-orm";
import { copyRows, insertRows } from "@/db/bulk";
import { lockAccountNumbers } from "@/db/locks";
import { feeRates, securities } from "@/db/schema/register";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { distinct, indexBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import { repurchaseTradeTypes } from "@/lib/rulebooks/repurchase/choices";
import { terms } from "@/lib/terms";
import { type Reply, t } from "@/lib/text";
import { clearLateTrades, loadTradeNumbers, receivedReply } from "@/server/clearing/intake/dated-trades";
import { loadRulebookChecks } from "@/server/clearing/intake/trade-checks";
import { loadHoldingDoubter } from "@/server/clearing/intake/trade-doubts";
import { noTradeToday, requireUncleared } from "@/server/clearing/intake/trade-entry";
import { earlierOf, type IsoDate } from "@/server/engine/dates";
import { toUnits } from "@/server/engine/money";
import type { DayContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import type { OperatorIntake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { loadReferencePrices } from "@/server/register/reference/reference-prices";
import { releaseCommitments, storeCommitments } from "@/server/settlement/commitments/record";
import { clearingStep, clearTrades } from "./clearing";
import { type Contract, claimOf } from "./contracts";
import { doubtOfRepurchaseAmount, doubtOfSeizedContract, doubtsOfNewContract } from "./doubts";
import { contractLifecycle } from "./lifecycles";
import { repurchaseSchedule } from "./rules";
import { showContract, showRepurchased } from "./shown";
import { loadContractFinder, loadLookups, type TradeRow, tradeRow } from "./trade-rows";

const article = repurchaseGuide(3);

/** A trade settles on the trading day after its own (chapter 3), so one that arrives late is taken until then. */
function requireTimely(ctx: DayContext, tradeDate: IsoDate): void {
  const field = "tradeDate";
  if (tradeDate > ctx.today) {
    throw new Refusal(
      "WRONG_DATE",
      t(`成交日期不能晚于今日（${ctx.today}）。`, `A trade cannot be dated after today, ${ctx.today}.`),
      { field },
    );
  }
  ctx.calendar.requireTradingDay(tradeDate, field);
  const settlement = momentOf(ctx, SETTLEMENT_TIME, ctx.calendar.next(tradeDate));
  if (ctx.now < settlement) return;
  throw new Refusal(
    "TOO_LATE",
    t(
      `${tradeDate} 的成交应于 ${settlement} 交收，该时点已过。`,
      `A trade of ${tradeDate} settles at ${settlement}, which has passed.`,
    ),
    { field, article },
  );
}

type Received = { contract: Contract; trade: typeof repurchaseTrades.$inferInsert };

/** Refuses the bad rows all at once, records doubts about the others, and returns them as they are stored. */
async function checkTrades(ctx: PrivilegedActorContext, rows: TradeRow[], dates: IsoDate[]): Promise<Received[]> {
  const { tx, today, effect } = ctx;
  const accountNumbers = rows.flatMap((row) => row.account ?? []);
  const codes = distinct(rows.flatMap((row) => row.security ?? []));
  const lookups = await loadLookups(ctx, accountNumbers);
  const settlementAccount = await loadSettlementAccounts(tx);
  const rates = await tx.select().from(feeRates);
  const securityById = indexBy(await tx.select().from(securities), ({ id }) => id);
  const prices = await loadReferencePrices(ctx, codes, dates.reduce(earlierOf, today));
  const doubtOfHolding = await loadHoldingDoubter(tx, accountNumbers, codes);
  const askRulebooks = await loadRulebookChecks(ctx);
  const contractOf = await loadContractFinder(ctx, rows, lookups);
  const takeTradeNumber = await loadTradeNumbers(ctx, repurchaseTrades, dates);

  return checkRows(rows, (row, rowNumber): Received => {
    const { type, tradeDate, tradeNo, amount } = row;
    requireTimely(ctx, tradeDate);
    takeTradeNumber(row);
    const contract = contractOf(row);
    const security = present(securityById.get(contract.securityId), "a contract's security");
    if (type === "initial") askRulebooks({ security, tradeDate, lastOpenDay: contract.dueDate }, rowNumber);
    const doubts =
      type === "initial"
        ? [...doubtsOfNewContract(ctx.calendar, contract, prices.on(security, tradeDate)), doubtOfHolding(contract)]
        : [doubtOfRepurchaseAmount(contract, amount, tradeDate), doubtOfSeizedContract(contract)];
    for (const doubt of doubts) effect.doubt(doubt, rowNumber);
    // Called only for its refusal: a missing rate would otherwise stop the day's clearing.
    repurchaseSchedule(rates, security.product, tradeDate);

    const broker = lookups.directory.byId(contract.orgId);
    const blame = { field: "contractNo", article };
    const trade: Received["trade"] = {
      contractId: contract.id,
      orgId: contract.orgId,
      tradeDate,
      tradeNo,
      type,
      amount,
      status: "received",
      ownCashAccountId: settlementAccount(broker, "non_guaranteed_own", blame).id,
      clientCashAccountId: settlementAccount(broker, "non_guaranteed", blame).id,
    };
    return { contract, trade };
  });
}

async function receiveTrades(ctx: PrivilegedActorContext, rows: TradeRow[]): Promise<Reply> {
  const { tx } = ctx;
  await lockAccountNumbers(tx);
  const dates = distinct(rows.map((row) => row.tradeDate));
  const received = await checkTrades(ctx, rows, dates);
  const contracts = received.map(({ contract }) => contract);
  const opened = contracts.filter(({ status }) => status === "pending");
  const repurchased = contracts.filter(({ status }) => status === "repurchasing");

  await copyRows(tx, repurchaseContracts, opened);
  // The exchange has already matched these trades, so a client that is short of securities is not refused.
  // The commitment only stops later orders from using the same securities.
  await storeCommitments(
    tx,
    opened.map(({ id, accountId, securityId, quantity }) => ({
      reference: claimOf({ id }),
      commitments: [{ accountId, assetId: securityId, quantity: toUnits(quantity), use: "settle" }],
    })),
  );
  await contractLifecycle.move(
    tx,
    repurchased.map(({ id, status }) => ({ id, status })),
  );
  await insertRows(
    tx,
    repurchaseTrades,
    received.map(({ trade }) => trade),
  );

  const [contract] = repurchased;
  if (contract && rows.length === 1) await showContract(ctx, contract);
  else await showRepurchased(ctx, repurchased);

  const clearedLate = await clearLateTrades(ctx, dates, { step: clearingStep, clear: clearTrades });
  return receivedReply(rows, clearedLate);
}

/** Behind the operator's `repurchase.enter`, `repurchase.submit` and `repurchase.upload`. */
export const repurchaseTradeIntake: OperatorIntake<typeof tradeRow> = {
  key: "repurchase-trades",
  title: t("约定购回成交数据", "Repurchase trades"),
  row: tradeRow,
  repeats: "keyed",
  apply: receiveTrades,
};

export async function removeRepurchaseTrade(
  ctx: PrivilegedActorContext,
  { tradeNo }: { tradeNo: string },
): Promise<void> {
  const { tx, today, effect } = ctx;
  requireUncleared(ctx);
  const [removed] = await tx
    .delete(repurchaseTrades)
    .where(and(eq(repurchaseTrades.tradeDate, today), eq(repurchaseTrades.tradeNo, tradeNo)))
    .returning();
  if (!removed) throw noTradeToday(tradeNo);
  const [contract] = await tx.select().from(repurchaseContracts).where(eq(repurchaseContracts.id, removed.contractId));
  effect.about(`${today}/${tradeNo}`);
  effect.fact(terms.type, repurchaseTradeTypes[removed.type]);
  effect.cash(t("成交金额", "Amount"), removed.amount);
  await showContract(ctx, present(contract, "a trade's contract"));
  if (removed.type === "initial")
    await tx.delete(repurchaseContracts).where(eq(repurchaseContracts.id, removed.contractId));
  else await contractLifecycle.move(tx, [{ id: removed.contractId, status: "open" }]);
  await releaseCommitments(tx, [claimOf({ id: removed.contractId })]);
}
