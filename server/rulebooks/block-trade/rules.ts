import type { Fee, Side } from "@/lib/choices";
import type { FailureCause } from "@/lib/rulebooks/block-trade/choices";
import type { IsoDate } from "@/server/engine/dates";
import { chargeFees, type FeeSchedule } from "@/server/engine/fees";
import { CASH, cashLeg, deliver, FEE_ACCOUNT, type Leg, type Shortfall } from "@/server/engine/instruction";
import { sumUnits, timesHalfUp, type Units } from "@/server/engine/money";

export type TradeTerms = { quantity: Units; price: string; parValue: string; commission: Units; initiator: Side };

/** Amounts are signed: positive is received. Fees are positive, and deducted. */
export type ClearedSide = { clearingAmount: Units; fees: Record<Fee, Units>; commission: Units; netAmount: Units };

/** The side that started the trade receives the commission, and the other side pays it. */
function commissionOf(side: Side, { initiator, commission }: TradeTerms): Units {
  if (side === initiator) return commission;
  return -commission;
}

/** §3(2): the buyer pays the seller, each side pays its own fees, and the responder pays the initiator's commission. */
export function clearTrade(trade: TradeTerms, schedule: FeeSchedule): Record<Side, ClearedSide> {
  const { quantity, price, parValue } = trade;
  const turnover = timesHalfUp(quantity, price);
  const bases = { turnover, quantity, parValue };
  const clear = (side: Side, clearingAmount: Units): ClearedSide => {
    const fees = chargeFees(schedule, side, bases);
    const commission = commissionOf(side, trade);
    const netAmount = clearingAmount - sumUnits(Object.values(fees)) + commission;
    return { clearingAmount, fees, commission, netAmount };
  };
  return { seller: clear("seller", turnover), buyer: clear("buyer", -turnover) };
}

export type TradeAccounts = Record<`${Side}AccountId` | `${Side}CashAccountId`, number>;

type Delivery = TradeAccounts & { securityId: number; tradeDate: IsoDate };

function partiesCashLegs(trade: TradeAccounts, { seller, buyer }: Record<Side, ClearedSide>): Leg[] {
  // A commission can leave the seller paying too. If both sides then pay from one account, the payments become one leg,
  // because an instruction may debit a position only once, and the balance must cover their sum.
  const bothPay = seller.netAmount < 0n && buyer.netAmount < 0n;
  if (bothPay && trade.sellerCashAccountId === trade.buyerCashAccountId)
    return [cashLeg(trade.buyerCashAccountId, seller.netAmount + buyer.netAmount)];
  return [cashLeg(trade.buyerCashAccountId, buyer.netAmount), cashLeg(trade.sellerCashAccountId, seller.netAmount)];
}

/** Delivery against payment. The buyer's cash is the first leg. */
export function tradeLegs(trade: Delivery, quantity: Units, cleared: Record<Side, ClearedSide>): Leg[] {
  // The price and the commission cancel out between the sides, so together they pay exactly their fees.
  const totalFees = -(cleared.seller.netAmount + cleared.buyer.netAmount);
  return [
    ...partiesCashLegs(trade, cleared),
    cashLeg(FEE_ACCOUNT, totalFees),
    ...deliver({
      from: trade.sellerAccountId,
      to: trade.buyerAccountId,
      assetId: trade.securityId,
      quantity,
      lot: { origin: "trade", registeredOn: trade.tradeDate },
    }),
  ];
}

/** Both sides may settle through one cash account. If that is short, the buyer is blamed, provided that it pays. */
export function causeOf(
  { accountId, assetId }: Shortfall,
  buyer: { cashAccountId: number; pays: boolean },
): FailureCause {
  if (assetId !== CASH) return "seller_securities_short";
  return buyer.pays && accountId === buyer.cashAccountId ? "buyer_cash_short" : "seller_cash_short";
}
