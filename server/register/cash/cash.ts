import { and } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { accounts, cashMovements } from "@/db/schema/register";
import { cashAccountKinds } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { joinTexts, type Reply, type Text, t } from "@/lib/text";
import { BANK_ACCOUNT, CASH, cashLeg, payCash } from "@/server/engine/instruction";
import { fromUnits, toUnits, type Units, yuanText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import {
  type ActorContext,
  type DepositoryContext,
  isOperator,
  type PrivilegedActorContext,
} from "@/server/platform/context/context";
import { requireSettlementDone } from "@/server/platform/timetable/timetable";
import { serialNumber, settlementAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, accountsVisibleTo, findAccount } from "@/server/register/accounts/accounts";
import { accountAndName, showSettlementAccount } from "@/server/register/shown/records";
import { freezersOf } from "@/server/settlement/commitments/pending";
import { postSurely, withBook } from "@/server/settlement/ledger";
import { doubtCashMovement } from "./cash-doubts";
import { belowMinimumReserve, minimumReserveOf } from "./risk-measures";

export const isCashAccount = anyOf(accounts.kind, keysOf(cashAccountKinds));

export const cashMovementFields = form({
  account: settlementAccount({ pick: "cashAccount" }),
  amount: valid.money(),
  bankReference: serialNumber({
    hint: t("同一流水号在同一账户只入账一次", "Each reference is booked to an account once"),
  }).optional(),
});

type CashMovementInput = z.output<typeof cashMovementFields>;

/** `change` is negative for a withdrawal. */
type CashMovement = { account: Account; change: Units; bankReference: string | undefined };

/** Finds the account, and puts it and any doubts about the amount into the effect. */
async function checkMovement(ctx: ActorContext, input: CashMovementInput, change: Units): Promise<CashMovement> {
  requireSettlementDone(ctx);
  const account = await findAccount(ctx.tx, input.account, and(isCashAccount, accountsVisibleTo(ctx.actor)));
  const movement = { account, change, bankReference: input.bankReference };
  ctx.effect.about(accountAndName(account));
  await showSettlementAccount(ctx, account);
  await doubtCashMovement(ctx, { ...movement, amount: input.amount });
  return movement;
}

/** Refuses a bank reference that the account has had already. Returns the reference for the ledger's entry. */
async function storeMovement({ tx, now }: DepositoryContext, movement: CashMovement): Promise<string> {
  const { account, change, bankReference } = movement;
  const [stored] = await tx
    .insert(cashMovements)
    .values({ accountId: account.id, amount: fromUnits(change), bankReference, at: now })
    .onConflictDoNothing()
    .returning({ id: cashMovements.id });
  if (stored) return bankReference ?? String(stored.id);
  throw new Refusal(
    "DUPLICATE",
    t(
      `银行流水号 ${bankReference} 已在该账户入账。`,
      `The bank reference ${bankReference} is already booked to this account.`,
    ),
    { field: "bankReference" },
  );
}

/** Returns the balance afterwards. It cannot fail, because the bank is a contra account. */
async function bookCredit(ctx: DepositoryContext, movement: CashMovement): Promise<Units> {
  const accountId = movement.account.id;
  const reference = await storeMovement(ctx, movement);
  const legs = payCash({ from: BANK_ACCOUNT, to: accountId, amount: movement.change });
  return withBook(ctx, legs, (book) => {
    postSurely(book, { kind: "cash.in", reference, legs });
    return book.position({ accountId, assetId: CASH }).balance;
  });
}

/**
 * Lets each rulebook do what was waiting for the cash. That depends on the balance, which may change before a checker
 * approves the payment, so it is only an aside in the effect.
 */
async function afterPayIn(ctx: DepositoryContext, account: Account): Promise<Text[]> {
  const unrecorded = { ...ctx, effect: ctx.effect.part() };
  const consequences: Text[] = [];
  for (const rulebook of ctx.rulebooks) {
    const consequence = await rulebook.afterPayIn?.(unrecorded, account.id);
    if (!consequence) continue;
    ctx.effect.aside(t("入账后", "Then"), consequence);
    consequences.push(consequence);
  }
  return consequences;
}

async function cashFrozen(ctx: DepositoryContext, account: Account, frozen: Units): Promise<Refusal> {
  const freezers = await freezersOf(ctx, account.id);
  const purpose = joinTexts(freezers.map(({ label }) => label));
  const shown = yuanText(frozen);
  return new Refusal(
    "CASH_FROZEN",
    t(`其中 ${shown} 元已因 ${purpose.zh}冻结。`, `${shown} of it is frozen for ${purpose.en}.`),
    { field: "amount", article: freezers[0]?.article },
  );
}

/** Returns the balance afterwards, which must still cover any frozen cash and the minimum reserve on top of it. */
async function bookWithdrawal(ctx: DepositoryContext, movement: CashMovement, amount: Units): Promise<Units> {
  const { account } = movement;
  const minimumReserve = await minimumReserveOf(ctx.tx, account);
  const reference = await storeMovement(ctx, movement);
  const legs = [cashLeg(BANK_ACCOUNT, amount), cashLeg(account.id, -amount)];
  const { settled, position } = await withBook(ctx, legs, (book) => ({
    settled: book.post({ kind: "cash.out", reference, legs }).settled,
    position: book.position({ accountId: account.id, assetId: CASH }),
  }));
  const { balance, frozen = 0n } = position;
  if (!settled && balance >= amount) throw await cashFrozen(ctx, account, frozen);
  if (!settled) {
    const held = yuanText(balance);
    throw new Refusal("INSUFFICIENT_CASH", t(`账户余额只有 ${held} 元。`, `The account holds only ${held}.`), {
      field: "amount",
    });
  }
  if (balance < minimumReserve + frozen) throw belowMinimumReserve(minimumReserve);
  return balance;
}

/** Shows the new balance, and tells the account's firm if it was the operator that moved the cash. */
async function reportMovement(ctx: ActorContext, account: Account, balance: string, message: Text): Promise<Reply> {
  ctx.effect.aside(t("入账后余额", "Balance afterwards"), balance);
  if (isOperator(ctx.actor)) await notify(ctx, [{ orgId: account.orgId, message, page: linkTo("cash") }]);
  return { message };
}

/** The operator confirms a credit from the bank. In a sandbox, a participant may credit its own account. */
export async function payIn(ctx: ActorContext, input: CashMovementInput): Promise<Reply> {
  if (!isOperator(ctx.actor) && ctx.mode !== "sandbox") {
    throw new Refusal(
      "SANDBOX_ONLY",
      t("正式环境中，入金须由运营方凭银行到账确认。", "In live mode, the operator confirms each credit from the bank."),
    );
  }
  const movement = await checkMovement(ctx, input, toUnits(input.amount));
  // A firm may write neither its cash movements nor the ledger.
  const balance = yuanText(await unsafeAsDepository(ctx, (depository) => bookCredit(depository, movement)));
  const { account } = movement;
  const consequences = await unsafeAsDepository(ctx, (depository) => afterPayIn(depository, account));
  const paid = withSeparators(input.amount);
  const message = t(
    `${account.number} 入金 ${paid} 元，余额 ${balance} 元。`,
    `${paid} was paid into ${account.number}. Its balance is ${balance}.`,
  );
  return reportMovement(ctx, account, balance, joinTexts([message, ...consequences], " "));
}

/** The operator confirms a withdrawal to the bank. */
export async function payOut(ctx: PrivilegedActorContext, input: CashMovementInput): Promise<Reply> {
  const amount = toUnits(input.amount);
  const movement = await checkMovement(ctx, input, -amount);
  const balance = yuanText(await bookWithdrawal(ctx, movement, amount));
  const { account } = movement;
  const paid = withSeparators(input.amount);
  const message = t(
    `${account.number} 出金 ${paid} 元，余额 ${balance} 元。`,
    `${paid} was paid out of ${account.number}. Its balance is ${balance}.`,
  );
  return reportMovement(ctx, account, balance, message);
}
