import type { DepositoryContext } from "@/server/platform/context/context";
import { type Account, loadAccountsById } from "@/server/register/accounts/accounts";

/** One account, whichever firm keeps it. */
export async function loadAccount({ tx }: DepositoryContext, id: number): Promise<Account> {
  const accountOf = await loadAccountsById(tx, [id]);
  return accountOf(id);
}
