import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { copyRows } from "@/db/bulk";
import { lockDay } from "@/db/locks";
import { exchangeTrades } from "@/db/schema/exchange";
import { accounts, feeRates } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { markets, type Side } from "@/lib/choices";
import { present, Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import { namedTrades, showTrade, showTurnover } from "@/server/clearing/intake/shown-trades";
import { loadPriceDoubter } from "@/server/clearing/intake/trade-doubts";
import {
  noTradeToday,
  requireTradedToday,
  requireUncleared,
  tradeNumberTaken,
  tradeWithItself,
} from "@/server/clearing/intake/trade-entry";
import { clearSide, type FeeSchedule, feeSchedule } from "@/server/engine/fees";
import { timesHalfUp, toUnits } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { PrivilegedActorContext } from "@/server/platform/context/context";
import type { OperatorIntake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, securityCode, serialNumber, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountFinder, requireAShareAccount } from "@/server/register/accounts/accounts";
import { loadSettlementAccounts, RESERVE_OF } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { loadRestrictions } from "@/server/register/cash/risk-measures";
import { loadSecurityFinder, type Security } from "@/server/register/reference/securities";
import { Commitments } from "@/server/settlement/commitments/available";
import type { Commitment } from "@/server/settlement/commitments/record";
import { undoUnlessReliedOn } from "@/server/settlement/commitments/undoing";
import { BOUGHT_IN } from "./commitments";
import { doubtOfSelfTrade } from "./doubts";

export type TradeSide = typeof exchangeTrades.$inferSelect;

const severalUnits = t("仅深市账户在多个单元托管时填写", "Only for a Shenzhen account kept on several units");

const tradeRow = form({
  tradeDate: valid.date({ aliases: ["交易日期"] }),
  market: valid.choice(markets),
  tradeNo: serialNumber(),
  security: securityCode({ pick: "security" }),
  sellerAccount: investorAccount({ pick: "securitiesAccount" }),
  buyerAccount: investorAccount({ pick: "securitiesAccount" }),
  quantity: valid.shares({ decimals: 0, max: "10000000000", aliases: ["成交数量"] }),
  price: valid.decimal({ decimals: 3, max: "10000", aliases: ["价格"] }),
  sellerUnit: subAccount({ hint: severalUnits }).optional(),
  buyerUnit: subAccount({ hint: severalUnits }).optional(),
});
type TradeRow = z.output<typeof tradeRow>;

const tradeKey = ({ market, tradeNo }: Pick<TradeSide, "market" | "tradeNo">): string => `${market}/${tradeNo}`;

/** Checks one side of a trade, finds the reserve that settles it, and works out its cash. */
type SideClearer = (row: TradeRow, security: Security, side: Side) => TradeSide;

async function loadSideClearer(ctx: PrivilegedActorContext, numbers: string[]): Promise<SideClearer> {
  const { tx, today } = ctx;
  const findAccount = await loadAccountFinder(tx, numbers, eq(accounts.kind, "securities"));
  const directory = await loadDirectory(tx);
  const units = await loadTradingUnits(tx);
  const settlementAccount = await loadSettlementAccounts(tx);
  const rates = await tx.select().from(feeRates);
  const schedules = new Map<string, FeeSchedule>();
  const restrictions = await loadRestrictions(ctx);

  return (row, security, side) => {
    const field = `${side}Account` as const;
    const account = findAccount(row[field], field, { subAccount: row[`${side}Unit`] });
    if (account.market !== row.market) {
      throw new Refusal(
        "WRONG_REGISTER",
        t(
          `${account.number} 不是${markets[row.market].zh}证券账户。`,
          `${account.number} is not a ${markets[row.market].en} account.`,
        ),
        { field },
      );
    }
    const participant = directory.acting(units.participantOf(account, today), field);
    if (security.isEtf) restrictions(participant, side === "buyer" ? "buy" : "sell", field);
    if (security.product !== "fund") requireAShareAccount(account, field);
    const reserve = settlementAccount(participant, RESERVE_OF[row.market], { field, article: lofGuide2024("3.2.2") });
    const schedule =
      schedules.get(row.market + security.product) ?? feeSchedule(rates, { ...security, channel: "standard" }, today);
    schedules.set(row.market + security.product, schedule);
    return {
      tradeDate: today,
      market: row.market,
      tradeNo: row.tradeNo,
      side,
      securityId: security.id,
      quantity: row.quantity,
      price: row.price,
      accountId: account.id,
      account: account.number,
      subAccount: account.subAccount,
      orgId: account.orgId,
      participantOrgId: participant.id,
      cashAccountId: reserve.id,
      ...clearSide(schedule, side, timesHalfUp(toUnits(row.quantity), row.price), {
        quantity: toUnits(row.quantity),
        parValue: security.parValue,
      }),
    };
  };
}

/** Rows count in their order, as the exchange matched them: a sale must be covered when it is made. */
async function receiveTrades(ctx: PrivilegedActorContext, rows: TradeRow[]): Promise<Reply> {
  const { tx, today, effect } = ctx;
  // Trades commit shares in every keeper's accounts, so no keeper's own order may be checked at the same time.
  await lockDay(tx, "exclusive");
  requireUncleared(ctx);
  const numbers = rows.flatMap((row) => [row.sellerAccount, row.buyerAccount]);
  const clearSideOf = await loadSideClearer(ctx, numbers);
  const commitments = await Commitments.load({ ...ctx, isAlone: true }, numbers);
  const findSecurity = await loadSecurityFinder(tx);
  const doubtOfPrice = await loadPriceDoubter(ctx, rows);
  const { market, tradeNo, tradeDate } = exchangeTrades;
  const taken = new Set(
    (await tx.select({ market, tradeNo }).from(exchangeTrades).where(eq(tradeDate, today))).map(tradeKey),
  );

  const trades = checkRows(rows, (row, rowNumber) => {
    requireTradedToday(ctx, row.tradeDate);
    const key = tradeKey(row);
    if (taken.has(key)) throw tradeNumberTaken(row.tradeNo);
    taken.add(key);
    const security = findSecurity(row.security, row.market, "security");
    if (!security.listed)
      throw new Refusal("NOT_LISTED", t(`${security.code} 未上市交易。`, `${security.code} is not listed.`), {
        field: "security",
      });
    const seller = clearSideOf(row, security, "seller");
    const buyer = clearSideOf(row, security, "buyer");
    if (seller.accountId === buyer.accountId) throw tradeWithItself();
    effect.doubt(doubtOfPrice(security, row), rowNumber);
    effect.doubt(doubtOfSelfTrade(seller, buyer), rowNumber);
    const shares = { assetId: security.id, quantity: toUnits(row.quantity) };
    const own: Commitment[] = [
      { ...shares, accountId: seller.accountId, use: "sell" },
      { ...shares, accountId: buyer.accountId, origin: security.isEtf ? "bought_etf" : BOUGHT_IN[row.market] },
    ];
    commitments.accept(own, "quantity");
    return [seller, buyer];
  });
  await copyRows(tx, exchangeTrades, trades.flat());
  showTurnover(ctx, rows);
  const received = namedTrades(rows);
  return {
    message: t(`已接收 ${received.zh}，将于日终轧差清算。`, `Received ${received.en}, to be netted at the day's end.`),
  };
}

/** Behind `trading.enter`, `trading.submit` and `trading.upload`. */
export const exchangeTradeIntake: OperatorIntake<typeof tradeRow> = {
  key: "exchange-trades",
  title: t("场内交易成交数据", "Exchange trades"),
  row: tradeRow,
  repeats: "keyed",
  apply: receiveTrades,
};

export const tradeKeyFields = tradeRow.pick({ market: true, tradeNo: true });

export async function removeExchangeTrade(
  ctx: PrivilegedActorContext,
  { market, tradeNo }: z.output<typeof tradeKeyFields>,
): Promise<void> {
  requireUncleared(ctx);
  const isTheTrade = and(
    eq(exchangeTrades.tradeDate, ctx.today),
    eq(exchangeTrades.market, market),
    eq(exchangeTrades.tradeNo, tradeNo),
  );
  const sides = await ctx.tx.select().from(exchangeTrades).where(isTheTrade);
  const seller = sides.find(({ side }) => side === "seller");
  if (!seller) throw noTradeToday(tradeNo);
  const buyer = present(
    sides.find(({ side }) => side === "buyer"),
    "a trade's buyer",
  );
  ctx.effect.about(`${ctx.today}/${tradeKey(seller)}`);
  await showTrade(ctx, { ...seller, sellerAccountId: seller.accountId, buyerAccountId: buyer.accountId });
  // The seller only gets its shares back, so nothing of its own can have rested on the trade.
  await undoUnlessReliedOn(ctx, [buyer.account], async () => {
    await ctx.tx.delete(exchangeTrades).where(isTheTrade);
  });
}
