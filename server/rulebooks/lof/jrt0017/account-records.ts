import { and, eq, gt, type SQL } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { lockAccountNumbers } from "@/db/locks";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { t } from "@/lib/text";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { requireIdle } from "@/server/register/accounts/idle";
import { sameHolder } from "@/server/register/accounts/investor-accounts";
import { updateAccounts } from "@/server/register/accounts/writes";
import { countUnpaidDividends } from "@/server/rulebooks/lof/dividends/records";
import { openAccounts } from "./account-openings";
import { APPLICATION_CODES, FILE_TYPES } from "./codes";
import { attemptWriting, type Entry, pending, rejection } from "./entry";
import { linkNamedAccount } from "./named-links";
import { loadOwnAccounts } from "./own-accounts";
import { RETURN_CODES } from "./return-codes";

const OPENING_CODES = [APPLICATION_CODES.openAccount, APPLICATION_CODES.addTradingAccount];
const CHANGING_CODES = [
  APPLICATION_CODES.closeAccount,
  APPLICATION_CODES.changeAccount,
  APPLICATION_CODES.closeTradingAccount,
];

export const ACCOUNT_CODES = [...OPENING_CODES, ...CHANGING_CODES];

/** A record that gives a name or an identity number must give those of its account's holder. */
function isHoldersOwn({ record }: Entry, account: Account): boolean {
  const { InvestorName = account.name, CertificateNo = account.idNumber } = record;
  return sameHolder(account, { name: InvestorName, idNumber: CertificateNo?.toUpperCase() ?? null });
}

/** 003. A holder's name and identity number are shared with every other keeper, so only the operator changes those. */
async function changeDetails(ctx: ActorContext, entry: Entry, account: Account): Promise<void> {
  if (!isHoldersOwn(entry, account)) {
    throw rejection(
      RETURN_CODES.holderDiffers,
      t("名称或证件号码的变更须向运营方申请。", "A change of name or identity number is made by the operator."),
    );
  }
  await linkNamedAccount(ctx, entry, account);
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

/** 002 concerns every trading account that this distributor has under the number, and any other record the one named. */
function placesConcerned({ businessCode }: Entry, { id, number, orgId }: Account): SQL | undefined {
  if (businessCode !== APPLICATION_CODES.closeAccount) return eq(accounts.id, id);
  return and(eq(accounts.number, number), eq(accounts.orgId, orgId));
}

/** It reads the account afresh, since an earlier record of the same file may have closed it. */
async function requireStillOpen({ tx }: ActorContext, entry: Entry, account: Account): Promise<void> {
  const open = await tx.$count(accounts, and(placesConcerned(entry, account), eq(accounts.status, "open")));
  if (open > 0) return;
  throw rejection(
    RETURN_CODES.accountClosed,
    t(`账户 ${account.number} 已注销。`, `The account ${account.number} is closed.`),
  );
}

async function close(ctx: ActorContext, entry: Entry, account: Account): Promise<void> {
  if (!isHoldersOwn(entry, account)) {
    throw rejection(
      RETURN_CODES.holderDiffers,
      t("名称或证件号码与该账户登记的不符。", "The name or the identity number is not that of this account's holder."),
    );
  }
  // The pending business may be another firm's, and only the depository writes accounts.
  await unsafeAsDepository(ctx, (depository) => closeIfIdle(depository, placesConcerned(entry, account)));
}

export async function bookAccountRecords(ctx: ActorContext, entries: Entry[]): Promise<void> {
  const opening = pending(entries, FILE_TYPES.accountApplications, ...OPENING_CODES);
  if (opening.length > 0) await openAccounts(ctx, opening);
  const others = pending(entries, FILE_TYPES.accountApplications, ...CHANGING_CODES);
  const accountOf = await loadOwnAccounts(ctx, others);
  for (const entry of others) {
    await attemptWriting(ctx, entry, async () => {
      const account = accountOf(entry);
      await requireStillOpen(ctx, entry, account);
      if (entry.businessCode === APPLICATION_CODES.changeAccount) await changeDetails(ctx, entry, account);
      else await close(ctx, entry, account);
    });
  }
}
