import { a1, a2, b1 } from "../../base-market";
import { openMarket, trade } from "../../market";
import { underReview } from "../walker";

const STOCK = "600000";

export async function blockTradesAndDeclarations() {
  const market = await openMarket();
  await market.give(a1, STOCK, "300000");
  underReview(market);
  await market.operator("blockTrades.enter", trade("1"));
  await market.operator("blockTrades.enter", trade("2"));
  const [mistaken] = await market.rows("operator", "operator.blockTrades.list", { tradeNo: "2" });
  await market.operator("blockTrades.remove", { id: mistaken.id });

  await market.at("09-30 10:00");
  const declaration = { tradeNo: "1", account: a1, security: STOCK, quantity: "100000" };
  const { id } = await market.call("a", "broker.blockTrades.declareNonSettlement", declaration);
  await market.call("a", "broker.blockTrades.withdrawDeclaration", { id });
  await market.call("a", "broker.blockTrades.refuseDelivery", declaration);
}

export async function returningToOwnName() {
  const market = await openMarket();
  await market.admitInvestor();
  await underReview(market).approved("q", "block.own_name", { reason: "不再委托" });
}

export async function exchangeTradesAndCloses() {
  const market = await openMarket();
  await market.give(a1, STOCK, "1000");
  underReview(market);
  const close = { date: "2026-09-28", market: "SH", security: STOCK, closingPrice: "10.03" };
  await market.operator("closingPrices.enter", close);
  await market.exchangeTrade(STOCK, a1, b1, "300", "10.05");
  const [{ tradeNo }] = await market.rows("operator", "operator.trading.list");
  await market.operator("trading.remove", { market: "SH", tradeNo });
}

export async function corporateActions() {
  const market = await openMarket();
  await market.give(a1, STOCK, "1000");
  await market.payIn("SHA-A", "1000");
  underReview(market);
  const bonus = await market.announce("bonus", "09-29", "0.1");
  await market.operator("corporateActions.cancel", { id: bonus.id });
  const dividend = await market.announce("cash_dividend", "09-29", "0.35");
  const offer = { rightCode: "700000", price: "4.5", exerciseUntil: "2026-10-08" };
  const rights = await market.announce("rights", "09-29", "0.3", offer);

  await market.at("09-30 10:00");
  await market.operator("corporateActions.correct", { id: dividend.id, perShare: "0.36" });
  await market.operator("corporateActions.fund", { id: dividend.id });
  await market.call("a", "broker.corporateActions.exercise", { id: rights.id, account: a1, quantity: "200" });
}

export async function agreedRepurchase() {
  const market = await openMarket();
  const proprietary = { account: "D100000001", holderName: "示例A自营", idNumber: "DEMO-A", keeper: "A" };
  await market.operator("accounts.enter", proprietary);
  await market.give(a1, STOCK, "1000");
  await market.give(a2, STOCK, "1000");
  await market.payIn("SHNP-A", "100000");
  const setUp = market.call.bind(market);

  underReview(market);
  const dedicated = await market.openDedicatedAccount();
  await market.repurchaseTrade("initial", "K1", "6000");
  await market.repurchaseTrade("initial", "K2", "6000", { account: a2 });
  await market.at("10-08 10:00");
  await market.repurchaseTrade("repurchase", "K2", "6010");
  await market.operator("repurchase.remove", { tradeNo: "rK2" });

  // A court's order keeps the terminated contract's securities back, so that there is something to release.
  const courtOrder = { beneficiary: "示例法院", documentNo: "示例执 1 号" };
  await setUp("operator", "operator.holdings.freeze", {
    account: dedicated,
    security: STOCK,
    quantity: "1",
    ...courtOrder,
  });
  await market.operator("repurchase.terminate", { contractNo: "K1", account: proprietary.account });
  await market.at("10-09 18:00");
  await market.approvedWith("a", "repurchase.release", { contractNo: "K1" });
}
