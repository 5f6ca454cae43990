import type { Fee, Side } from "@/lib/choices";
import type { FailureCause } from "@/lib/rulebooks/block-trade/choices";
import type { IsoDate } from "@/server/engine/dates";
import { chargeFees, type FeeSchedule } from "@/server/engine/fees";
import { CASH, cashLeg, deliver, FEE_ACCOUNT, type Leg, type Shortfall } from "@/server/engine/instruction";
import { sumUnits, timesHalfUp, type Units } from "@/server/engine/money";

export type TradeTerms = { quantity: Units; price: string; parValue: string; commission: Units; initiator: Side };

/** Amounts are signed: positive is received. Fees are positive, and deducted. */
export type ClearedSide = { clearingAmount: Units; fees: Record<Fee, Units>; commission: Units; netAmount: Units };

/** §3(2) */
export function clearTrade(trade: TradeTerms, schedule: FeeSchedule): Record<Side, ClearedSide> {
  const { quantity, price, parValue } = trade;
  const amount = timesHalfUp(quantity, price);
  const bases = { turnover: amount, quantity, parValue };
  const clear = (side: Side): ClearedSide => {
    const clearingAmount = side === "seller" ? amount : -amount;
    const fees = chargeFees(schedule, side, bases);
    const commission = side === trade.initiator ? trade.commission : -trade.commission;
    return { clearingAmount, fees, commission, netAmount: clearingAmount - sumUnits(Object.values(fees)) + commission };
  };
  return { seller: clear("seller"), buyer: clear("buyer") };
}

export type TradeAccounts = Record<`${Side}AccountId` | `${Side}CashAccountId`, number>;

type Delivery = TradeAccounts & { securityId: number; tradeDate: IsoDate };

/** Delivery against payment. The buyer's cash is the first leg. */
export function tradeLegs(trade: Delivery, quantity: Units, { seller, buyer }: Record<Side, ClearedSide>): Leg[] {
  // A commission can leave the seller paying too. From one account, the two payments are tested as one.
  const onePayer =
    trade.sellerCashAccountId === trade.buyerCashAccountId && seller.netAmount < 0n && buyer.netAmount < 0n;
  const together = seller.netAmount + buyer.netAmount;
  return [
    ...(onePayer
      ? [cashLeg(trade.buyerCashAccountId, together)]
      : [cashLeg(trade.buyerCashAccountId, buyer.netAmount), cashLeg(trade.sellerCashAccountId, seller.netAmount)]),
    cashLeg(FEE_ACCOUNT, -together),
    ...deliver({
      from: trade.sellerAccountId,
      to: trade.buyerAccountId,
      assetId: trade.securityId,
      quantity,
      lot: { origin: "trade", registeredOn: trade.tradeDate },
    }),
  ];
}

export function causeOf(
  { accountId, assetId }: Shortfall,
  buyer: { cashAccountId: number; pays: boolean },
): FailureCause {
  if (assetId !== CASH) return "seller_securities_short";
  return buyer.pays && accountId === buyer.cashAccountId ? "buyer_cash_short" : "seller_cash_short";
}
