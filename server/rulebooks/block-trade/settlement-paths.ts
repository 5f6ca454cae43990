import { settlementAgents } from "@/db/schema/block-trade";
import { blockTradeGuide } from "@/lib/articles";
import type { IsoDate } from "@/server/engine/dates";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";

type PathFinder = (account: Account, tradeDate: IsoDate, field: string) => Account;

/**
 * §1.2 and §2.1: returns a function that finds the cash account through which a securities account's trade settles.
 * A qualified investor settles through the agent that it has named, or else in its own name. Any other account settles
 * through the settlement participant of its trading unit.
 */
export async function loadSettlementPaths({ tx }: DepositoryContext): Promise<PathFinder> {
  const directory = await loadDirectory(tx);
  const units = await loadTradingUnits(tx);
  const settlementAccount = await loadSettlementAccounts(tx);
  const named = await tx.select().from(settlementAgents);
  const agents = new Map(named.map((row) => [row.investorOrgId, row.agentOrgId]));
  const article = blockTradeGuide("2.1");
  return (account, tradeDate, field) => {
    const investorId = account.investorOrgId;
    const settlerId =
      investorId === null ? units.participantOf(account, tradeDate) : (agents.get(investorId) ?? investorId);
    const settler = directory.acting(settlerId, field);
    // The account's keeper must be active too.
    directory.acting(account.orgId, field);
    // A settler needs a securities settlement account, except an investor in its own name, which uses its own account.
    if (settlerId !== investorId) settlementAccount(settler, "securities_settlement", { field, article });
    return settlementAccount(settler, "non_guaranteed", { field, article });
  };
}
