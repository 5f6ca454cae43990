import { withoutPadding } from "@/lib/figures";
import { terms } from "@/lib/terms";
import { counted, type Text, t } from "@/lib/text";
import { timesHalfUp, toUnits } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import { showAccount, showSecurity } from "@/server/register/shown/records";

// How trades of every kind are named in replies and effects.

/** A single trade by its number, and more by their count. */
export function namedTrades(trades: { tradeNo: string }[]): Text {
  const [first] = trades;
  if (first && trades.length === 1) return t(`1 笔成交（编号 ${first.tradeNo}）`, `1 trade (no. ${first.tradeNo})`);
  return t(`${trades.length} 笔成交`, counted(trades.length, "trade"));
}

type Priced = { quantity: string; price: string };

export function showTurnover({ effect }: DayContext, trades: Priced[]): void {
  if (!effect.isWatched) return;
  let turnover = 0n;
  for (const { quantity, price } of trades) turnover += timesHalfUp(toUnits(quantity), price);
  effect.cash(terms.turnover, turnover);
}

type Trade = Priced & { securityId: number; sellerAccountId: number; buyerAccountId: number };

/**
 * It names both sides of a trade, so it is for the operator's commands only. It records them even when nobody has asked
 * for a preview, because the audit trail must keep what a removed trade was.
 */
export async function showTrade(ctx: DayContext, trade: Trade): Promise<void> {
  await showSecurity(ctx, trade.securityId);
  await showAccount(ctx, trade.sellerAccountId, terms.sellerAccount);
  await showAccount(ctx, trade.buyerAccountId, terms.buyerAccount);
  ctx.effect.shares(terms.quantity, trade.quantity);
  ctx.effect.fact(terms.price, withoutPadding(trade.price));
  ctx.effect.cash(terms.turnover, timesHalfUp(toUnits(trade.quantity), trade.price));
}
