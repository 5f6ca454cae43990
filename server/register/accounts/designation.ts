import { and, eq, gt, inArray, sum } from "drizzle-orm";
import type { z } from "zod";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { lockAccountNumbers } from "@/db/locks";
import { balances } from "@/db/schema/ledger";
import { accounts, encumbranceChanges, encumbrances } from "@/db/schema/register";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { toUnits } from "@/server/engine/money";
import { loadDirectory, operatorOrgId } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { investorAccount } from "@/server/platform/validation/codes";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { recordHoldChanges } from "@/server/register/holdings/encumbrances";
import { accountAndName, placeOf } from "@/server/register/shown/records";
import { withBook } from "@/server/settlement/ledger";
import { type Account, collateralNumber, findAccount, selectAccounts, unknownAccount } from "./accounts";
import { withLookAlike } from "./holder-names";
import { requireIdle } from "./idle";
import { clientAccountIntake, sameHolder, unitFor } from "./investor-accounts";
import { loadTradingUnits } from "./trading-units";

const inShanghai = and(eq(accounts.kind, "securities"), eq(accounts.market, "SH"));

/** Moves the records of the account's encumbrances, with a release in the old account and a hold in the new. */
async function moveEncumbrances(ctx: DepositoryContext, { from, to }: { from: number; to: number }): Promise<void> {
  const { tx } = ctx;
  const totals = await tx
    .select({ reference: encumbranceChanges.reference, total: sum(encumbranceChanges.quantity) })
    .from(encumbranceChanges)
    .where(eq(encumbranceChanges.accountId, from))
    .groupBy(encumbranceChanges.reference);
  const holds = totals
    .map(({ reference, total }) => ({ reference, quantity: toUnits(total ?? "0") }))
    .filter(({ quantity }) => quantity > 0n);
  const releases = holds.map(({ reference, quantity }) => ({ reference, quantity: -quantity }));
  // A change is recorded against the account that its encumbrance names at that moment.
  await recordHoldChanges(ctx, releases);
  await tx.update(encumbrances).set({ accountId: to }).where(eq(encumbrances.accountId, from));
  await recordHoldChanges(ctx, holds);
}

/**
 * Moves an account, with all that it holds, to another keeper. Each keeper has its own row for the number, so that one
 * firm's entries are never shown to the next: the old row closes, and the new one opens.
 */
async function rehouse(
  ctx: DepositoryContext,
  from: Account,
  place: Pick<Account, "orgId" | "subAccount" | "status">,
): Promise<void> {
  const { tx, today } = ctx;
  const { id, suitsStructuredFunds: _judgedByTheOldKeeper, unitJoinedAt: _ofTheOldPlace, ...holder } = from;
  const moved = { ...holder, ...place, openedOn: today, suitsStructuredFunds: false };
  const [row] = await tx
    .insert(accounts)
    .values(moved)
    .onConflictDoUpdate({ target: [accounts.number, accounts.orgId, accounts.subAccount], set: moved })
    .returning({ id: accounts.id });
  const to = present(row, "the account's new place").id;

  const held = await tx
    .select()
    .from(balances)
    .where(and(eq(balances.accountId, id), gt(balances.balance, "0")));
  await withBook(ctx, [...held, ...held.map(({ assetId }) => ({ accountId: to, assetId }))], (book) => {
    for (const key of held) book.relocate({ kind: "custody.designation", reference: from.number }, key, to);
  });
  await moveEncumbrances(ctx, { from: id, to });
  await tx.update(accounts).set({ status: "closed" }).where(eq(accounts.id, id));
}

function requireUnbarred({ number, designationBarred }: Account): void {
  if (designationBarred) {
    throw new Refusal(
      "DESIGNATION_BARRED",
      t(`账户 ${number} 已被限制转指定。`, `${number} is barred from changing designation.`),
      { field: "account", article: lofGuide2019(11) },
    );
  }
}

/** Collateral stays with the broker that lent against it, and could not come back to an account that has left. */
async function requireNoCollateral({ tx }: DayContext, { number }: Account): Promise<void> {
  const collateral = tx
    .select({ id: accounts.id })
    .from(accounts)
    .where(eq(accounts.number, collateralNumber(number)));
  const holdings = await tx.$count(balances, and(inArray(balances.accountId, collateral), gt(balances.balance, "0")));
  if (holdings === 0) return;
  throw new Refusal(
    "BUSINESS_PENDING",
    t(`账户 ${number} 尚有担保证券未返还。`, `${number} still has margin collateral. Move it back first.`),
    { field: "account", article: lofGuide2024("9.4") },
  );
}

export const accountField = form({ account: investorAccount({ pick: "securitiesAccount" }) });

/** 撤销指定交易. Until another keeper takes it, the depository keeps the account. */
export async function revokeDesignation(
  ctx: ActorContext,
  { account: number }: z.output<typeof accountField>,
): Promise<void> {
  const { tx, actor } = ctx;
  const account = await findAccount(tx, number, and(inShanghai, eq(accounts.orgId, actor.orgId)));
  ctx.effect.about(accountAndName(account));
  requireUnbarred(account);
  await requireNoCollateral(ctx, account);
  await lockAccountNumbers(tx);
  const place = { orgId: await operatorOrgId(tx), subAccount: "", status: "undesignated" } as const;
  // Other firms' business may name the account, and a firm may write neither accounts nor the ledger.
  await unsafeAsDepository(ctx, async (depository) => {
    await requireIdle(depository, account);
    for (const collateral of await selectAccounts(depository.tx, eq(accounts.number, collateralNumber(number))))
      await requireIdle(depository, collateral);
    await rehouse(depository, account, place);
  });
}

export const designationFields = clientAccountIntake.row.omit({ accountClass: true });

type Designation = z.output<typeof designationFields>;

/** Finds the account only for a caller that knows its holder's name and identity number. */
async function findUndesignated(tx: DepositoryTx, input: Designation): Promise<Account> {
  const holder = { name: input.holderName, idNumber: input.idNumber };
  const [account] = await selectAccounts(
    tx,
    and(eq(accounts.number, input.account), eq(accounts.status, "undesignated")),
  );
  if (account && sameHolder(account, holder)) return account;
  const message = t(
    "没有与该账号、名称和证件号码相符的未指定账户。原托管机构须先撤销指定。",
    "No undesignated account has this number, name and identity number. Its keeper must revoke first.",
  );
  throw new Refusal("NOT_UNDESIGNATED", withLookAlike(message, holder, [account]), { field: "account" });
}

/** 指定交易. The holder's name and identity number are what entitle a keeper to take the account. */
export async function designate(ctx: ActorContext, input: Designation): Promise<void> {
  const { tx, actor, effect } = ctx;
  const units = await loadTradingUnits(tx);
  const directory = await loadDirectory(tx);
  const subAccount = unitFor(units, directory.byId(actor.orgId), "SH", input.subAccount);
  await lockAccountNumbers(tx);
  // The depository keeps an undesignated account, so the firm cannot see it yet.
  const account = await unsafeAsDepository(ctx, (depository) => findUndesignated(depository.tx, input));
  requireUnbarred(account);
  effect.about(accountAndName(account));
  if (subAccount) effect.fact(terms.subAccount, subAccount);
  // A firm may write neither accounts nor the ledger.
  await unsafeAsDepository(ctx, (depository) =>
    rehouse(depository, account, { orgId: actor.orgId, subAccount, status: "open" }),
  );
}

export const barFields = form({ ...accountField.shape, designationBarred: valid.flag() });

/** Keeps an account with its keeper, or lifts that bar. It is for one that sold shares before they were paid for. */
export async function barDesignation(
  ctx: DepositoryContext,
  { account: number, designationBarred }: z.output<typeof barFields>,
): Promise<void> {
  const { tx, effect } = ctx;
  const thisNumber = and(inShanghai, eq(accounts.number, number));
  const places = await selectAccounts(tx, thisNumber);
  const account = places.find(({ status }) => status !== "closed") ?? places[0];
  if (!account) throw unknownAccount(number, "account");
  effect.about(accountAndName(account));
  effect.fact(terms.keeper, await placeOf(ctx, account));
  effect.changes(describe(barFields), { designationBarred: account.designationBarred }, { designationBarred });
  await tx.update(accounts).set({ designationBarred }).where(thisNumber);
}
