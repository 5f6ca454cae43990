import { eq } from "drizzle-orm";
import { blockTrades, settlementAgents } from "@/db/schema/block-trade";
import { sides } from "@/lib/choices";
import { withoutPadding } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { type Text, t, verbatim } from "@/lib/text";
import { showTrade } from "@/server/clearing/intake/shown-trades";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import type { Notice } from "./parties";

/** Records a trade, with both its sides, as what an operator's command is about. It refuses an unknown id. */
export async function showBlockTrade(ctx: DepositoryContext, id: number): Promise<void> {
  const { tx, effect } = ctx;
  const [trade] = await tx.select().from(blockTrades).where(eq(blockTrades.id, id));
  if (!trade) throw new Refusal("NOT_FOUND", t("找不到该笔成交。", "That trade was not found."));
  effect.about(`${trade.tradeDate}/${trade.tradeNo}`);
  await showTrade(ctx, trade);
  effect.cash(terms.commission, trade.commission);
  effect.fact(terms.initiator, sides[trade.initiator]);
  effect.fact(terms.cycle, `T+${trade.cycle}`);
}

/** Shows the side of the trade that a declaration stops, leaving out the details that the declaration itself states. */
export function showNotice({ effect }: DayContext, notice: Notice): void {
  effect.fact(terms.side, sides[notice.side]);
  effect.fact(terms.holderName, notice.holderName);
  effect.fact(terms.tradeDate, notice.tradeDate);
  effect.fact(terms.settlementDate, notice.settlementDate);
  effect.fact(terms.price, withoutPadding(notice.price));
  effect.cash(terms.netAmount, notice.netAmount);
}

export const IN_OWN_NAME = t("以自己名义结算", "The investor, in its own name");

/** The name of the agent that settles for an investor now, if one does. */
export async function presentAgent({ tx }: DepositoryContext, investor: Firm): Promise<Text | undefined> {
  const [named] = await tx.select().from(settlementAgents).where(eq(settlementAgents.investorOrgId, investor.id));
  if (!named) return undefined;
  const directory = await loadDirectory(tx);
  return verbatim(directory.byId(named.agentOrgId).name);
}
