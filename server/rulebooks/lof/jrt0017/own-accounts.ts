import { and, eq, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts } from "@/db/schema/register";
import { groupBy } from "@/lib/collections";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { type Account, selectAccounts, unknownAccount } from "@/server/register/accounts/accounts";
import { isFundAccount, registrarOf } from "./account-numbers";
import { type Entry, rejection } from "./entry";
import { RETURN_CODES } from "./return-codes";

const isOpen = ({ status }: Account): boolean => status === "open";

/** A trading account can serve a fund account at each registrar, and once closed it can go to another holder. */
function likeliest(candidates: Account[], registrar: string): Account | undefined {
  const atRegistrar = candidates.filter(({ number }) => registrarOf(number) === registrar);
  const preferred = atRegistrar.length > 0 || candidates.length > 1 ? atRegistrar : candidates;
  return preferred.find(isOpen) ?? preferred[0];
}

/**
 * Returns a function that finds the distributor's own account by a record's account number, its trading account, or both.
 * It also fills in the record's number and the holder's name.
 */
export async function loadOwnAccounts(
  { tx, actor }: ActorContext,
  entries: Entry[],
): Promise<(entry: Entry) => Account> {
  const values = (name: string): string[] => entries.flatMap(({ record }) => record[name]?.toUpperCase() ?? []);
  const named = or(
    anyOf(accounts.number, values("TAAccountID")),
    anyOf(accounts.subAccount, values("TransactionAccountID")),
  );
  const own = await selectAccounts(tx, and(isFundAccount, eq(accounts.orgId, actor.orgId), named));
  const byNumber = groupBy(own, ({ number }) => number);
  const byTradingAccount = groupBy(own, ({ subAccount }) => subAccount);

  /** An account that was opened on the page may have no trading account. A record may then give any but another holder's. */
  function withNumber(number: string, tradingAccount: string): Account | undefined {
    const places = byNumber.get(number) ?? [];
    const exact = places.find(({ subAccount }) => subAccount === tradingAccount);
    if (exact) return exact;
    const unnamed = places.find(({ subAccount }) => subAccount === "");
    if (!unnamed) return undefined;
    const users = (byTradingAccount.get(tradingAccount) ?? []).filter(isOpen);
    if (users.every(({ idNumber }) => idNumber === unnamed.idNumber)) return unnamed;
    throw rejection(
      RETURN_CODES.badTradingAccount,
      t(`交易账号 ${tradingAccount} 属于另一持有人。`, `The trading account ${tradingAccount} is another holder's.`),
    );
  }

  function find(number: string | undefined, tradingAccount: string, registrar: string): Account | undefined {
    if (number) return withNumber(number, tradingAccount);
    // A distributor learns a new account's number only from the next day's answer, so until then it names the trading account.
    return tradingAccount ? likeliest(byTradingAccount.get(tradingAccount) ?? [], registrar) : undefined;
  }

  return (entry) => {
    const { record, registrar } = entry;
    const number = record.TAAccountID?.toUpperCase();
    const tradingAccount = record.TransactionAccountID?.toUpperCase() ?? "";
    const account = find(number, tradingAccount, registrar);
    if (!account) throw unknownAccount([number, tradingAccount].filter(Boolean).join(" / "), "account");
    record.TAAccountID = account.number;
    entry.holderName = account.name;
    return account;
  };
}
