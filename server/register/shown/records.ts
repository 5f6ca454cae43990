import { and, eq } from "drizzle-orm";
import { balances } from "@/db/schema/ledger";
import { type encumbrances, securities } from "@/db/schema/register";
import { accountKinds } from "@/lib/choices";
import { present } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { joinTexts, type Reply, type Text, t, verbatim } from "@/lib/text";
import { sharesText, toUnits, type Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext } from "@/server/platform/context/context";
import { type Account, loadAccountsById } from "@/server/register/accounts/accounts";
import type { Holding } from "@/server/register/holdings/holding";

// Puts accounts, securities and holdings into a command's effect, by name.
// Pass only those that the caller's firm may see.

export const accountAndName = ({ number, name }: Pick<Account, "number" | "name">): string => `${number} ${name}`;

/** For a firm, a security or a fund. */
export const codeAndName = ({ code, name }: { code: string; name: string }): string => `${code} ${name}`;

export const holdingSubject = ({ account, securityCode }: Holding): string =>
  `${accountAndName(account)} · ${securityCode}`;

/** A reply that counts rows, and says which it was where there is only one. */
export function namingOnlyRow<Row>(message: Text, rows: Row[], nameOf: (row: Row) => string): Reply {
  const [only] = rows;
  if (only === undefined || rows.length > 1) return { message };
  return { message: joinTexts([message, verbatim(`(${nameOf(only)})`)], " ") };
}

export async function showSecurity({ tx, effect }: DayContext, id: number, label = terms.security): Promise<void> {
  const [security] = await tx.select().from(securities).where(eq(securities.id, id));
  effect.fact(label, codeAndName(present(security, "a security in use")));
}

export async function showAccount({ tx, effect }: DayContext, id: number, label: Text): Promise<void> {
  const accountOf = await loadAccountsById(tx, [id]);
  effect.fact(label, accountAndName(accountOf(id)));
}

export async function showSettlementAccount({ tx, effect }: DayContext, account: Account): Promise<void> {
  const directory = await loadDirectory(tx);
  effect.fact(terms.organisation, codeAndName(directory.byId(account.orgId)));
  effect.fact(terms.kind, accountKinds[account.kind]);
}

/** The keeper, and the unit or trading account where there is one. */
export async function placeOf({ tx }: DayContext, { orgId, subAccount }: Account): Promise<string> {
  const directory = await loadDirectory(tx);
  const keeper = codeAndName(directory.byId(orgId));
  return subAccount ? `${keeper} / ${subAccount}` : keeper;
}

/** It shows the balance as "Held now", so call it before the shares move. */
export async function showHolding(ctx: DayContext, { account, assetId }: Holding): Promise<void> {
  const { tx, effect } = ctx;
  const [found] = await tx
    .select({ code: securities.code, name: securities.name, balance: balances.balance })
    .from(securities)
    .leftJoin(balances, and(eq(balances.assetId, securities.id), eq(balances.accountId, account.id)))
    .where(eq(securities.id, assetId));
  const security = present(found, "a holding's security");
  effect.fact(terms.account, accountAndName(account));
  effect.fact(terms.security, codeAndName(security));
  effect.fact(terms.keeper, await placeOf(ctx, account));
  effect.aside(t("当前持有数量", "Held now"), sharesText(toUnits(security.balance ?? "0")));
}

/** What a release or a seizure takes off a hold. */
export function showHold(
  { effect }: DayContext,
  { kind, beneficiary, documentNo }: typeof encumbrances.$inferSelect,
  { taken, left }: { taken: Units; left: Units },
): void {
  effect.fact(kind === "restriction" ? t("限售原因", "Why it is restricted") : terms.beneficiary, beneficiary);
  effect.fact(terms.documentNo, documentNo);
  effect.shares(terms.quantity, taken);
  effect.aside(t("此后该编号项下剩余", "Still under this hold afterwards"), sharesText(left));
}
