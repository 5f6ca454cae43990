import { and, eq, gt, or, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { lockAccountNumbers } from "@/db/locks";
import { balances } from "@/db/schema/ledger";
import { accountLinks, accounts } from "@/db/schema/register";
import { groupBy } from "@/lib/collections";
import { t } from "@/lib/text";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { linkAccounts } from "@/server/register/accounts/account-links";
import { type Account, selectAccounts, unknownAccount } from "@/server/register/accounts/accounts";
import { requireIdle } from "@/server/register/accounts/idle";
import { clientAccountIntake } from "@/server/register/accounts/investor-accounts";
import { updateAccounts } from "@/server/register/accounts/writes";
import { countUnpaidDividends } from "@/server/rulebooks/lof/dividends/records";
import { isFundAccount, loadIssuedNumbers, numbererOf, registrarOf } from "./account-numbers";
import { APPLICATION_CODES, FILE_TYPES } from "./codes";
import { applyWhatPasses, attemptWriting, type Entry, parsed, pending, rejection } from "./entry";
import { RETURN_CODES } from "./return-codes";

const OPENING_CODES = [APPLICATION_CODES.openAccount, APPLICATION_CODES.addTradingAccount];
const CHANGING_CODES = [
  APPLICATION_CODES.closeAccount,
  APPLICATION_CODES.changeAccount,
  APPLICATION_CODES.closeTradingAccount,
];

export const ACCOUNT_CODES = [...OPENING_CODES, ...CHANGING_CODES];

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
  const placesOf = (number: string | undefined, tradingAccount: string): Account[] => {
    if (number) return byNumber.get(number) ?? [];
    // A distributor learns a new account's number only from the next day's answer, so until then it names the trading account.
    if (tradingAccount) return byTradingAccount.get(tradingAccount) ?? [];
    return [];
  };
  return (entry) => {
    const { record, registrar } = entry;
    const number = record.TAAccountID?.toUpperCase();
    const tradingAccount = record.TransactionAccountID?.toUpperCase() ?? "";
    const places = placesOf(number, tradingAccount);
    const exact = places.filter(({ subAccount }) => subAccount === tradingAccount);
    const candidates = exact.length > 0 ? exact : places.filter(({ subAccount }) => subAccount === "");
    const account =
      candidates.length > 1 ? candidates.find((candidate) => candidate.number.startsWith(registrar)) : candidates[0];
    if (!account) throw unknownAccount([number, tradingAccount].filter(Boolean).join(" / "), "account");
    record.TAAccountID = account.number;
    entry.holderName = account.name;
    return account;
  };
}

/** 001 opens an account, and 008 adds a trading account to one that exists. */
async function openAccounts(ctx: ActorContext, entries: Entry[]): Promise<void> {
  const { tx, actor } = ctx;
  // Numbers are shared by all distributors, so other firms' accounts decide which one a holder gets.
  const issued = await unsafeAsDepository(ctx, (depository) => loadIssuedNumbers(depository.tx, entries));
  const numberFor = numbererOf(issued);
  const inUse = await selectAccounts(
    tx,
    and(
      isFundAccount,
      eq(accounts.orgId, actor.orgId),
      eq(accounts.status, "open"),
      anyOf(
        accounts.subAccount,
        entries.flatMap(({ record }) => record.TransactionAccountID?.toUpperCase() ?? []),
      ),
    ),
  );
  const taken = new Set(inUse.map(({ number, subAccount }) => registrarOf(number) + subAccount));

  const numbers = new Map<Entry, string>();
  const toRow = (entry: Entry): Parameters<typeof clientAccountIntake.apply>[1][number] => {
    const { record, businessCode } = entry;
    if (businessCode === APPLICATION_CODES.addTradingAccount && !issued.existing.has(record.TAAccountID ?? ""))
      throw unknownAccount(record.TAAccountID ?? "", "account");
    const account = businessCode === APPLICATION_CODES.addTradingAccount ? record.TAAccountID : numberFor(entry);
    const row = parsed(clientAccountIntake.row, {
      account,
      holderName: record.InvestorName,
      idNumber: record.CertificateNo,
      subAccount: record.TransactionAccountID,
    });
    const key = registrarOf(row.account) + row.subAccount;
    if (row.subAccount && taken.has(key))
      throw rejection(
        RETURN_CODES.tradingAccountOpen,
        t(`交易账号 ${row.subAccount} 已开户。`, `The trading account ${row.subAccount} is already open.`),
      );
    taken.add(key);
    numbers.set(entry, row.account);
    return row;
  };
  const { taken: opened } = await applyWhatPasses(ctx, entries, toRow, clientAccountIntake.apply);
  for (const entry of opened) {
    entry.record.TAAccountID = numbers.get(entry) ?? "";
    // The account stands even if its link cannot be made, so a refusal goes to a copy of the entry and is dropped.
    // A 003 can ask for the link again, and is then told why.
    if (entry.record.SHSecuritiesAccountID || entry.record.SZSecuritiesAccountID)
      await attemptWriting(ctx, { ...entry }, () => linkNamedAccounts(ctx, entry));
  }
}

async function linkNamedAccounts(ctx: ActorContext, { record }: Entry): Promise<void> {
  const fundAccount = record.TAAccountID ?? "";
  for (const securitiesAccount of [record.SHSecuritiesAccountID, record.SZSecuritiesAccountID]) {
    if (securitiesAccount === undefined) continue;
    const links = await ctx.tx.$count(
      accountLinks,
      and(eq(accountLinks.securitiesAccount, securitiesAccount), eq(accountLinks.fundAccount, fundAccount)),
    );
    if (links === 0) await linkAccounts(ctx, { securitiesAccount, fundAccount });
  }
}

/** 003. A holder's name and identity number are shared with every other keeper, so only the operator changes those. */
async function changeDetails(ctx: ActorContext, entry: Entry, account: Account): Promise<void> {
  const { InvestorName = account.name, CertificateNo = account.idNumber } = entry.record;
  if (InvestorName !== account.name || CertificateNo?.toUpperCase() !== account.idNumber) {
    throw rejection(
      RETURN_CODES.holderDiffers,
      t("名称或证件号码的变更须向运营方申请。", "A change of name or identity number is made by the operator."),
    );
  }
  await linkNamedAccounts(ctx, entry);
}

/** Refuses unless every one of the accounts is empty and has no business pending. */
async function closeIfIdle(ctx: DepositoryContext, which: SQL | undefined): Promise<void> {
  const { tx } = ctx;
  await lockAccountNumbers(tx);
  for (const place of await selectAccounts(tx, which)) {
    const holdings = await tx.$count(balances, and(eq(balances.accountId, place.id), gt(balances.balance, "0")));
    const unpaid = await countUnpaidDividends(tx, place.id);
    if (holdings + unpaid > 0)
      throw rejection(
        RETURN_CODES.businessPending,
        t("账户尚有份额或未发放的红利。", "The account still has shares, or a dividend to come."),
      );
    await requireIdle(ctx, place);
  }
  await updateAccounts(tx, which, { status: "closed" });
}

/** 002 closes every trading account that this distributor has under the number, and 009 the one named. */
async function close(ctx: ActorContext, { businessCode }: Entry, account: Account): Promise<void> {
  const which =
    businessCode === APPLICATION_CODES.closeTradingAccount
      ? eq(accounts.id, account.id)
      : and(eq(accounts.number, account.number), eq(accounts.orgId, account.orgId));
  // The pending business may be another firm's, and only the depository writes accounts.
  await unsafeAsDepository(ctx, (depository) => closeIfIdle(depository, which));
}

export async function bookAccountRecords(ctx: ActorContext, entries: Entry[]): Promise<void> {
  const opening = pending(entries, FILE_TYPES.accountApplications, ...OPENING_CODES);
  if (opening.length > 0) await openAccounts(ctx, opening);
  const others = pending(entries, FILE_TYPES.accountApplications, ...CHANGING_CODES);
  const accountOf = await loadOwnAccounts(ctx, others);
  for (const entry of others) {
    await attemptWriting(ctx, entry, async () => {
      const account = accountOf(entry);
      if (entry.businessCode === APPLICATION_CODES.changeAccount) await changeDetails(ctx, entry, account);
      else await close(ctx, entry, account);
    });
  }
}
