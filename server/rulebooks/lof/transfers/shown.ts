import { eq } from "drizzle-orm";
import { accounts } from "@/db/schema/register";
import { transferKinds } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { showTableOrFacts } from "@/server/register/shown/table";
import { type Fund, fundAnd, fundNameOf } from "@/server/rulebooks/lof/funds/funds";
import type { Transfer } from "./transfer";

type Accepted = { fund: Fund; own: Account; order: Pick<Transfer, "kind" | "quantity" | "targetOrgId"> };

/** A Shenzhen unit's number does not say whose it is, so each transfer names the firm that receives it. */
export async function showTransfers({ tx, effect }: DayContext, accepted: Accepted[]): Promise<void> {
  if (!effect.isWatched) return;
  const directory = await loadDirectory(tx);
  showTableOrFacts(effect, {
    title: t("转出方与转入方", "From whom, and to where"),
    columns: [
      { name: "kind", label: terms.type, type: "choice", choices: transferKinds },
      { name: "fund", label: terms.fund, type: "words" },
      { name: "account", label: terms.account, type: "code" },
      { name: "holderName", label: terms.holderName, type: "text" },
      { name: "targetKeeper", label: terms.targetKeeper, type: "text" },
      { name: "shares", label: terms.shares, type: "shares" },
    ],
    rows: accepted.map(({ fund, own, order: transfer }) => ({
      kind: transfer.kind,
      fund: fundLabel(fund),
      account: own.number,
      holderName: own.name,
      targetKeeper: directory.byId(transfer.targetOrgId).name,
      shares: transfer.quantity,
    })),
  });
}

export async function showTransfer({ tx, effect }: DayContext, transfer: Transfer): Promise<void> {
  const [holder] = await tx.select({ name: accounts.name }).from(accounts).where(eq(accounts.id, transfer.accountId));
  effect.about(fundAnd(await fundNameOf(tx, transfer.fundId), transfer.orderNo));
  effect.fact(terms.type, transferKinds[transfer.kind]);
  effect.fact(terms.account, holder ? `${transfer.account} ${holder.name}` : transfer.account);
  const directory = await loadDirectory(tx);
  effect.fact(terms.targetKeeper, directory.byId(transfer.targetOrgId).name);
  effect.shares(terms.shares, transfer.quantity);
}
