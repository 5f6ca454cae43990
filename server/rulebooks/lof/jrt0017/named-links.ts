import { and, eq } from "drizzle-orm";
import { accountLinks } from "@/db/schema/register";
import type { ActorContext } from "@/server/platform/context/context";
import { linkAccounts } from "@/server/register/accounts/account-links";
import type { Entry } from "./entry";

/** Links a fund account to the securities accounts that an 01 record names, unless they are linked already. */
export async function linkNamedAccounts(ctx: ActorContext, { record }: Entry, fundAccount: string): Promise<void> {
  for (const named of [record.SHSecuritiesAccountID, record.SZSecuritiesAccountID]) {
    if (named === undefined) continue;
    const securitiesAccount = named.toUpperCase();
    const links = await ctx.tx.$count(
      accountLinks,
      and(eq(accountLinks.securitiesAccount, securitiesAccount), eq(accountLinks.fundAccount, fundAccount)),
    );
    if (links === 0) await linkAccounts(ctx, { securitiesAccount, fundAccount });
  }
}
