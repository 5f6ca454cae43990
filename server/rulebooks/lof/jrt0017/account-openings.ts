import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { accounts } from "@/db/schema/register";
import { type Problem, present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { RowsRefused } from "@/server/platform/validation/batch";
import { selectAccounts, unknownAccount } from "@/server/register/accounts/accounts";
import { clientAccountIntake, sameHolder } from "@/server/register/accounts/investor-accounts";
import { type IssuedNumbers, isFundAccount, loadIssuedNumbers, numbererOf, registrarOf } from "./account-numbers";
import { APPLICATION_CODES } from "./codes";
import { applyWhatPasses, attempt, type Entry, parsed, rejection } from "./entry";
import { linkNamedAccount } from "./named-links";
import { RETURN_CODES } from "./return-codes";

// 001 opens an account, and 008 adds a trading account to one that exists.

type Opening = { entry: Entry; row: z.output<typeof clientAccountIntake.row> };

/**
 * An 008 must name its account. An 001 need not, since the registrar issues the number, but one that names an existing
 * account must name its own holder's.
 */
function openingOf(entry: Entry, issued: IssuedNumbers, numberFor: (entry: Entry) => string): Opening {
  const { record, businessCode, registrar } = entry;
  const isAddition = businessCode === APPLICATION_CODES.addTradingAccount;
  const named = issued.named.get(record.TAAccountID?.toUpperCase() ?? "");
  if (isAddition && !named) throw unknownAccount(record.TAAccountID ?? "", "account");
  const takesNamed = named && (isAddition || registrarOf(named.number) === registrar);
  const row = parsed(clientAccountIntake.row, {
    account: takesNamed ? named.number : numberFor(entry),
    holderName: record.InvestorName,
    idNumber: record.CertificateNo,
    subAccount: record.TransactionAccountID,
  });
  if (named && !sameHolder(named, { name: row.holderName, idNumber: row.idNumber })) {
    throw rejection(
      RETURN_CODES.holderDiffers,
      t(
        `账号 ${named.number} 已登记，且名称或证件号码与此不同。`,
        `The number ${named.number} is registered under another name or identity number.`,
      ),
    );
  }
  return { entry, row };
}

/** A trading account serves one fund account at each registrar. Without one, a place is known by its number. */
const placeKey = (number: string, tradingAccount: string | undefined): string =>
  tradingAccount ? `${registrarOf(number)}/${tradingAccount}` : number;

const placeOf = ({ row }: Opening): string => placeKey(row.account, row.subAccount);

async function loadTakenPlaces({ tx, actor }: ActorContext, openings: Opening[]): Promise<Set<string>> {
  const tradingAccounts = openings.flatMap(({ row }) => row.subAccount ?? []);
  const isOwn = and(isFundAccount, eq(accounts.orgId, actor.orgId), eq(accounts.status, "open"));
  const inUse = await selectAccounts(tx, and(isOwn, anyOf(accounts.subAccount, tradingAccounts)));
  return new Set(inUse.map(({ number, subAccount }) => placeKey(number, subAccount)));
}

function requireFreePlace(opening: Opening, taken: Set<string>): void {
  const { subAccount } = opening.row;
  if (!subAccount || !taken.has(placeOf(opening))) return;
  throw rejection(
    RETURN_CODES.tradingAccountOpen,
    t(`交易账号 ${subAccount} 已开户。`, `The trading account ${subAccount} is already open.`),
  );
}

/**
 * Two records are rivals if they want the same place, or give one number different names. The later can be judged only
 * when the earlier has been, since a rejected record takes nothing. So this holds the later one back for another round.
 */
function splitRivals(openings: Opening[]): { round: Opening[]; heldBack: Opening[] } {
  const places = new Set<string>();
  const names = new Map<string, string>();
  const round: Opening[] = [];
  const heldBack: Opening[] = [];
  for (const opening of openings) {
    const { account, holderName } = opening.row;
    const firstName = names.get(account) ?? holderName;
    const hasRival = places.has(placeOf(opening)) || firstName !== holderName;
    if (hasRival) heldBack.push(opening);
    else round.push(opening);
    places.add(placeOf(opening));
    names.set(account, firstName);
  }
  return { round, heldBack };
}

/** A record is answered as a whole, so one whose link cannot be made opens no account either. */
async function openAndLink(ctx: ActorContext, openings: Opening[]): Promise<void> {
  const rows = openings.map(({ row }) => row);
  await clientAccountIntake.apply(ctx, rows);
  const problems: Problem[] = [];
  for (const [index, { entry, row }] of openings.entries()) {
    try {
      await linkNamedAccount(ctx, entry, { number: row.account, name: row.holderName, idNumber: row.idNumber });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      problems.push({ ...error.detail, row: index + 1 });
    }
  }
  if (problems.length > 0) throw new RowsRefused(problems);
}

export async function openAccounts(ctx: ActorContext, entries: Entry[]): Promise<void> {
  // Numbers are shared by all distributors, so other firms' accounts decide which one a holder gets.
  const issued = await unsafeAsDepository(ctx, (depository) => loadIssuedNumbers(depository.tx, entries));
  const numberFor = numbererOf(issued);
  let waiting = entries.flatMap((entry) => attempt(entry, () => openingOf(entry, issued, numberFor)) ?? []);
  const byEntry = new Map(waiting.map((opening) => [opening.entry, opening]));
  const openingFor = (entry: Entry): Opening => present(byEntry.get(entry), "a record's opening");
  const taken = await loadTakenPlaces(ctx, waiting);
  while (waiting.length > 0) {
    for (const opening of waiting) attempt(opening.entry, () => requireFreePlace(opening, taken));
    const { round, heldBack } = splitRivals(waiting.filter(({ entry }) => !entry.problem));
    const judged = round.map(({ entry }) => entry);
    const { taken: opened } = await applyWhatPasses(ctx, judged, openingFor, openAndLink);
    for (const opening of opened.map(openingFor)) {
      opening.entry.record.TAAccountID = opening.row.account;
      taken.add(placeOf(opening));
    }
    waiting = heldBack;
  }
}
