import { unsafeAsDepository } from "@/db/client";
import { lofGuide2024 } from "@/lib/articles";
import type { CashAccountKind, Venue } from "@/lib/choices";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { requireExchangePermission } from "@/server/rulebooks/lof/funds/distributors";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { loadAdmissions } from "@/server/rulebooks/lof/funds/participants";

type CashPaths = (fund: Fund, account: Account, kind: CashAccountKind) => Account;

/** §6.2.6: the open-fund reserve of whoever settles for the unit today. A later change of participant does not move it. */
export async function loadCashPaths({ tx, actor, today }: ActorContext, venue: Venue): Promise<CashPaths> {
  const [directory, units, admitted, settlementAccount] = await unsafeAsDepository(
    { tx },
    async () =>
      [
        await loadDirectory(tx),
        await loadTradingUnits(tx),
        await loadAdmissions(tx),
        await loadSettlementAccounts(tx),
      ] as const,
  );
  const seller = directory.byId(actor.orgId);
  const admission = admitted(seller);
  const article = lofGuide2024("3.2");
  return (fund, account, kind) => {
    if (venue === "on-exchange") requireExchangePermission(seller, admission, fund, "fund");
    directory.acting(fund.managerOrgId, "fund");
    const participant = directory.acting(units.participantOf(account, today), "account");
    admitted(participant, "account");
    return settlementAccount(participant, kind, { field: "account", article });
  };
}
