import { and, eq, notExists } from "drizzle-orm";
import type { z } from "zod";
import { copyRows } from "@/db/bulk";
import { lockAccountNumbers } from "@/db/locks";
import { blockNotices, blockTrades } from "@/db/schema/block-trade";
import { accounts, feeRates } from "@/db/schema/register";
import { blockTradeGuide } from "@/lib/articles";
import { type Product, sides } from "@/lib/choices";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { type Reply, t } from "@/lib/text";
import { clearLateTrades, loadTradeNumbers, receivedReply } from "@/server/clearing/intake/dated-trades";
import { showTurnover } from "@/server/clearing/intake/shown-trades";
import { loadRulebookChecks } from "@/server/clearing/intake/trade-checks";
import { loadHoldingDoubter, loadPriceDoubter } from "@/server/clearing/intake/trade-doubts";
import { tradeWithItself } from "@/server/clearing/intake/trade-entry";
import type { IsoDate } from "@/server/engine/dates";
import { feeSchedule } from "@/server/engine/fees";
import { Dec } from "@/server/engine/money";
import type { DayContext, DepositoryContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import type { OperatorIntake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, securityCode, serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountFinder } from "@/server/register/accounts/accounts";
import { loadSecurityFinder } from "@/server/register/reference/securities";
import { clearingStep, clearTrades } from "./clearing";
import { doubtOfCommission } from "./doubts";
import { DECLARATIONS_OPEN } from "./hours";
import { loadSettlementPaths } from "./settlement-paths";
import { showBlockTrade } from "./shown";

const MAX_TURNOVER = "1e14";

const tradeRow = form({
  tradeDate: valid.date({ aliases: ["交易日期"] }),
  tradeNo: serialNumber({ aliases: ["成交序号", "trade number"] }),
  security: securityCode({ pick: "security" }),
  sellerAccount: investorAccount({ pick: "securitiesAccount", aliases: ["卖方账户", "seller"] }),
  buyerAccount: investorAccount({ pick: "securitiesAccount", aliases: ["买方账户", "buyer"] }),
  quantity: valid.shares({ decimals: 0, aliases: ["成交数量"] }),
  price: valid.decimal({ decimals: 3, aliases: ["价格"] }),
  commission: valid.money({
    allowZero: true,
    hint: t("响应方付给发起方；没有则填 0", "The responder pays it to the initiator; 0 if none"),
  }),
  initiator: valid.choice(sides),
  cycle: valid.integer({ min: 1, max: 5, hint: t("T+1 至 T+5", "T+1 to T+5") }),
});
type TradeRow = z.output<typeof tradeRow>;

function requireTimely(ctx: DayContext, { tradeDate, cycle }: TradeRow): void {
  const field = "tradeDate";
  if (tradeDate > ctx.today) {
    throw new Refusal(
      "DATE_IN_FUTURE",
      t(`成交日期不能晚于今日（${ctx.today}）。`, `A trade cannot be dated after today, ${ctx.today}.`),
      { field },
    );
  }
  ctx.calendar.requireTradingDay(tradeDate, field);
  const settlementDate = ctx.calendar.addTradingDays(tradeDate, cycle);
  if (ctx.now < momentOf(ctx, DECLARATIONS_OPEN, settlementDate)) return;
  throw new Refusal(
    "TOO_LATE",
    t(
      `该笔成交的交收日为 ${settlementDate}，其申报时间已经开始或过去，各方来不及收到交收通知。`,
      `This trade would settle on ${settlementDate}, whose declaration hours have begun or passed. Its parties could not get their notice in time.`,
    ),
    { field, article: blockTradeGuide("3(3)") },
  );
}

type NewTrade = typeof blockTrades.$inferInsert;

/** Returns a function that refuses a trade whose fees have no rate, which would otherwise stop the day's clearing. */
async function loadRateCheck({ tx }: DayContext): Promise<(product: Product, tradeDate: IsoDate) => void> {
  const rates = await tx.select().from(feeRates);
  const checked = new Set<string>();
  return (product, tradeDate) => {
    if (checked.has(tradeDate + product)) return;
    feeSchedule(rates, { market: "SH", product, channel: "block" }, tradeDate);
    checked.add(tradeDate + product);
  };
}

function requireTurnoverInRange({ quantity, price }: TradeRow): void {
  if (new Dec(quantity).times(price).lt(MAX_TURNOVER)) return;
  throw new Refusal(
    "OUT_OF_RANGE",
    t("成交金额过大，请核对数量和价格。", "The turnover is too large. Check the quantity and the price."),
    { field: "price" },
  );
}

/** Refuses the bad rows all at once, records doubts about the others, and returns them as they are stored. */
async function checkTrades(ctx: DepositoryContext, rows: TradeRow[], dates: IsoDate[]): Promise<NewTrade[]> {
  const { tx, effect } = ctx;
  const findAccount = await loadAccountFinder(
    tx,
    rows.flatMap((row) => [row.sellerAccount, row.buyerAccount]),
    and(eq(accounts.kind, "securities"), eq(accounts.market, "SH")),
  );
  const findSecurity = await loadSecurityFinder(tx);
  const cashAccountOf = await loadSettlementPaths(ctx);
  const requireRates = await loadRateCheck(ctx);
  const takeTradeNumber = await loadTradeNumbers(ctx, blockTrades, dates);
  const doubtOfPrice = await loadPriceDoubter(ctx, rows);
  const askRulebooks = await loadRulebookChecks(ctx);
  const sellers = distinct(rows.map((row) => row.sellerAccount));
  const doubtOfHolding = await loadHoldingDoubter(tx, sellers, distinct(rows.map((row) => row.security)));

  return checkRows(rows, (row, rowNumber): NewTrade => {
    const { tradeDate, tradeNo, quantity, price, commission, initiator, cycle } = row;
    takeTradeNumber(row);
    requireTimely(ctx, row);
    requireTurnoverInRange(row);
    const security = findSecurity(row.security, "SH", "security");
    requireRates(security.product, tradeDate);
    const seller = findAccount(row.sellerAccount, "sellerAccount");
    const sellerCashAccount = cashAccountOf(seller, tradeDate, "sellerAccount");
    const buyer = findAccount(row.buyerAccount, "buyerAccount");
    const buyerCashAccount = cashAccountOf(buyer, tradeDate, "buyerAccount");
    if (seller.id === buyer.id) throw tradeWithItself();

    askRulebooks({ security, tradeDate, lastOpenDay: ctx.calendar.addTradingDays(tradeDate, cycle - 1) }, rowNumber);
    effect.doubt(doubtOfPrice(security, row), rowNumber);
    effect.doubt(doubtOfCommission(row), rowNumber);
    effect.doubt(doubtOfHolding({ accountId: seller.id, securityId: security.id, quantity }), rowNumber);
    return {
      tradeDate,
      tradeNo,
      securityId: security.id,
      quantity,
      price,
      commission,
      initiator,
      cycle,
      sellerAccountId: seller.id,
      sellerCashAccountId: sellerCashAccount.id,
      buyerAccountId: buyer.id,
      buyerCashAccountId: buyerCashAccount.id,
    };
  });
}

async function receiveTrades(ctx: DepositoryContext, rows: TradeRow[]): Promise<Reply> {
  const { tx, effect } = ctx;
  // So that no account changes keeper between being checked and its trade being stored.
  await lockAccountNumbers(tx);
  const dates = distinct(rows.map((row) => row.tradeDate));
  const trades = await checkTrades(ctx, rows, dates);
  await copyRows(tx, blockTrades, trades);
  showTurnover(ctx, rows);
  const [first] = rows;
  if (first && rows.length === 1)
    effect.fact(terms.settlementDate, ctx.calendar.addTradingDays(first.tradeDate, first.cycle));

  const clearedLate = await clearLateTrades(ctx, dates, { step: clearingStep, clear: clearTrades });
  return receivedReply(rows, clearedLate);
}

/** Behind the operator's `blockTrades.enter`, `blockTrades.submit` and `blockTrades.upload`. */
export const tradeIntake: OperatorIntake<typeof tradeRow> = {
  key: "block-trades",
  title: t("大宗专场成交数据", "Block trades"),
  row: tradeRow,
  repeats: "keyed",
  apply: receiveTrades,
};

/** For a trade entered by mistake. Once cleared, its parties have been told, and only they can stop it. */
export async function removeTrade(ctx: PrivilegedActorContext, id: number): Promise<void> {
  const { tx } = ctx;
  await showBlockTrade(ctx, id);
  const uncleared = notExists(tx.select().from(blockNotices).where(eq(blockNotices.tradeId, id)));
  const removed = await tx
    .delete(blockTrades)
    .where(and(eq(blockTrades.id, id), uncleared))
    .returning({ id: blockTrades.id });
  if (removed.length === 0)
    throw new Refusal(
      "WRONG_STATUS",
      t("该笔成交已经清算，不能删除。", "That trade has been cleared, so it cannot be removed."),
    );
}
