import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { accounts } from "@/db/schema/register";
import type { ActorContext } from "@/server/platform/context/context";
import { investorAccount } from "@/server/platform/validation/codes";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { findAccount } from "@/server/register/accounts/accounts";
import { updateAccounts } from "@/server/register/accounts/writes";
import { accountAndName } from "@/server/register/shown/records";

export const suitabilityFields = form({
  account: investorAccount({ pick: "securitiesAccount" }),
  suitable: valid.flag(),
});

/** Only a client who is suitable for structured funds may split or merge them. Its broker judges that, and records it here. */
export async function setSuitability(
  { tx, actor, effect }: ActorContext,
  { account, suitable }: z.output<typeof suitabilityFields>,
): Promise<void> {
  const client = await findAccount(tx, account, and(eq(accounts.orgId, actor.orgId), eq(accounts.market, "SH")));
  effect.about(accountAndName(client));
  effect.changes(describe(suitabilityFields), { suitable: client.suitsStructuredFunds }, { suitable });
  // A broker may read its clients' accounts, but only the depository writes them.
  await unsafeAsDepository({ tx }, async (depository) => {
    await updateAccounts(depository.tx, eq(accounts.id, client.id), { suitsStructuredFunds: suitable });
  });
}
