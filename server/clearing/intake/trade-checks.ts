import type { DepositoryContext } from "@/server/platform/context/context";
import type { TradeCheck } from "@/server/platform/context/hooks";

/** Returns a function that puts a row's trade to every rulebook's `loadTradeCheck`, and records their doubts. */
export async function loadRulebookChecks(
  ctx: DepositoryContext,
): Promise<(trade: Parameters<TradeCheck>[0], rowNumber: number) => void> {
  const checks: TradeCheck[] = [];
  for (const { loadTradeCheck } of ctx.rulebooks) {
    if (loadTradeCheck) checks.push(await loadTradeCheck(ctx));
  }
  return (trade, rowNumber) => {
    for (const check of checks) ctx.effect.doubt(check(trade), rowNumber);
  };
}
