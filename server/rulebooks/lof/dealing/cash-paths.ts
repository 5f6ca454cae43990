import { unsafeAsDepository } from "@/db/client";
import { lofGuide2024 } from "@/lib/articles";
import type { CashAccountKind, Venue } from "@/lib/choices";
import { type Directory, loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import { loadSettlementAccounts, type SettlementAccountFinder } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { requireExchangePermission } from "@/server/rulebooks/lof/funds/distributors";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { type Admissions, loadAdmissions } from "@/server/rulebooks/lof/funds/participants";

/** The settlement account that pays or receives an order's cash, and the participant that owns it. */
export type CashPath = Pick<Account, "id" | "orgId">;

type CashPathFinder = (fund: Fund, account: Account, kind: CashAccountKind) => CashPath;

type Firms = { directory: Directory; requireAdmitted: Admissions; settlementAccountOf: SettlementAccountFinder };

/**
 * Another firm may settle for the seller, and a tenant can read neither that firm's admission nor its accounts. Nor can
 * it find the firm in the directory, if the firm has since lost every role but investor.
 */
async function loadFirms({ tx }: DepositoryContext): Promise<Firms> {
  const directory = await loadDirectory(tx);
  const requireAdmitted = await loadAdmissions(tx);
  const settlementAccountOf = await loadSettlementAccounts(tx);
  return { directory, requireAdmitted, settlementAccountOf };
}

/**
 * §6.2.6: an order's cash goes through the participant that settles for the account's trading unit today. The order
 * stores that path, so a later change of participant does not move it.
 */
export async function loadCashPaths(ctx: ActorContext, venue: Venue): Promise<CashPathFinder> {
  const { tx, actor, today } = ctx;
  const units = await loadTradingUnits(tx);
  const { directory, requireAdmitted, settlementAccountOf } = await unsafeAsDepository(ctx, loadFirms);
  const seller = directory.byId(actor.orgId);
  const admission = requireAdmitted(seller);
  const article = lofGuide2024("3.2");
  return (fund, account, kind) => {
    if (venue === "on-exchange") requireExchangePermission(seller, admission, fund, "fund");
    // Refuses the order if the fund's manager has been deactivated.
    directory.acting(fund.managerOrgId, "fund");
    const participant = directory.acting(units.participantOf(account, today), "account");
    requireAdmitted(participant, "account");
    const { id, orgId } = settlementAccountOf(participant, kind, { field: "account", article });
    return { id, orgId };
  };
}
