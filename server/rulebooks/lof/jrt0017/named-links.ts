import { and, eq } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { accountLinks, accounts } from "@/db/schema/register";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { linkAccounts } from "@/server/register/accounts/account-links";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { sameHolder } from "@/server/register/accounts/investor-accounts";
import { REGISTRAR_OF } from "./codes";
import { type Entry, rejection } from "./entry";
import { RETURN_CODES } from "./return-codes";

type FundAccount = Pick<Account, "number" | "name" | "idNumber">;

/** The account may be another firm's, so the answer is the same whether it is missing or someone else's. */
async function requireHoldersOwn(ctx: ActorContext, number: string, holder: FundAccount): Promise<void> {
  const found = await unsafeAsDepository(ctx, (depository) =>
    selectAccounts(depository.tx, and(eq(accounts.kind, "securities"), eq(accounts.number, number))),
  );
  if (found.some((account) => sameHolder(account, holder))) return;
  throw rejection(
    RETURN_CODES.holderDiffers,
    t(`${number} 不是该持有人的证券账户。`, `${number} is not a securities account of this holder.`),
  );
}

/**
 * Links a fund account to the securities account that an 01 record names, unless they are linked already. A fund account
 * belongs to one market. So where the record names an account in each, only the one in its registrar's market is
 * linked, though the other must be the holder's too.
 */
export async function linkNamedAccount(
  ctx: ActorContext,
  { record, registrar }: Entry,
  fundAccount: FundAccount,
): Promise<void> {
  const shanghai = record.SHSecuritiesAccountID?.toUpperCase();
  const shenzhen = record.SZSecuritiesAccountID?.toUpperCase();
  const ownMarketFirst = registrar === REGISTRAR_OF.SH ? [shanghai, shenzhen] : [shenzhen, shanghai];
  const [securitiesAccount, other] = ownMarketFirst.filter((number) => number !== undefined);
  if (!securitiesAccount) return;
  if (other) await requireHoldersOwn(ctx, other, fundAccount);
  const links = await ctx.tx.$count(
    accountLinks,
    and(eq(accountLinks.securitiesAccount, securitiesAccount), eq(accountLinks.fundAccount, fundAccount.number)),
  );
  if (links === 0) await linkAccounts(ctx, { securitiesAccount, fundAccount: fundAccount.number });
}
