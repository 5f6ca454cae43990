import { and } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { accounts, cashMovements } from "@/db/schema/register";
import { cashAccountKinds, type cashDirections } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { present, Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import { BANK_ACCOUNT, CASH, payCash } from "@/server/engine/instruction";
import { fromUnits, sumUnits, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { type ActorContext, type DepositoryContext, isOperator } from "@/server/platform/context/context";
import type { FrozenCash } from "@/server/platform/context/hooks";
import { requireSettlementDone } from "@/server/platform/timetable/timetable";
import { serialNumber, settlementAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, accountsVisibleTo, findAccount } from "@/server/register/accounts/accounts";
import { accountAndName, showSettlementAccount } from "@/server/register/shown/records";
import { withBook } from "@/server/settlement/ledger";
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

async function freezesOn(ctx: DepositoryContext, account: Account): Promise<FrozenCash[]> {
  const freezes: FrozenCash[] = [];
  for (const { frozenCash } of ctx.rulebooks) {
    const freeze = await frozenCash?.(ctx, account.id);
    if (freeze && freeze.amount > 0n) freezes.push(freeze);
  }
  return freezes;
}

/** The operator confirms what the bank has done. In a sandbox, a participant may credit its own account. */
export async function moveCash(
  ctx: ActorContext,
  direction: keyof typeof cashDirections,
  input: z.output<typeof cashMovementFields>,
): Promise<Reply> {
  const { tx, actor, now } = ctx;
  if (!isOperator(actor) && ctx.mode !== "sandbox") {
    throw new Refusal(
      "SANDBOX_ONLY",
      t("正式环境中，入金须由运营方凭银行到账确认。", "In live mode, the operator confirms each credit from the bank."),
    );
  }
  requireSettlementDone(ctx);
  const account = await findAccount(tx, input.account, and(isCashAccount, accountsVisibleTo(actor)));
  const amount = direction === "in" ? toUnits(input.amount) : -toUnits(input.amount);
  const { bankReference } = input;
  ctx.effect.about(accountAndName(account));
  await showSettlementAccount(ctx, account);

  const balance = await unsafeAsDepository(ctx, async (depository) => {
    await doubtCashMovement(depository, { account, amount: input.amount, change: amount, bankReference });
    const floor = direction === "out" ? await minimumReserveOf(tx, account) : 0n;
    const freezes = direction === "out" ? await freezesOn(depository, account) : [];
    const frozen = sumUnits(freezes.map((freeze) => freeze.amount));
    const [movement] = await tx
      .insert(cashMovements)
      .values({ accountId: account.id, amount: fromUnits(amount), bankReference, at: now })
      .onConflictDoNothing()
      .returning({ id: cashMovements.id });
    if (!movement) {
      throw new Refusal(
        "DUPLICATE",
        t(
          `银行流水号 ${bankReference} 已在该账户入账。`,
          `The bank reference ${bankReference} is already booked to this account.`,
        ),
        { field: "bankReference" },
      );
    }
    const legs = payCash({ from: BANK_ACCOUNT, to: account.id, amount });
    return withBook(depository, legs, (book) => {
      const { settled } = book.post({
        kind: `cash.${direction}`,
        reference: bankReference ?? String(movement.id),
        legs,
      });
      const left = book.position({ accountId: account.id, assetId: CASH }).balance;
      if (settled && direction === "out" && left < frozen) throw present(freezes[0], "a freeze").refusal;
      if (settled && direction === "out" && left < floor + frozen) throw belowMinimumReserve(floor);
      const after = withSeparators(fromUnits(left));
      if (settled) return after;
      throw new Refusal("INSUFFICIENT_CASH", t(`账户余额只有 ${after} 元。`, `The account holds only ${after}.`), {
        field: "amount",
      });
    });
  });

  ctx.effect.aside(t("入账后余额", "Balance afterwards"), balance);

  const shown = withSeparators(input.amount);
  const message =
    direction === "in"
      ? t(
          `${account.number} 入金 ${shown} 元，余额 ${balance} 元。`,
          `${shown} was paid into ${account.number}. Its balance is ${balance}.`,
        )
      : t(
          `${account.number} 出金 ${shown} 元，余额 ${balance} 元。`,
          `${shown} was paid out of ${account.number}. Its balance is ${balance}.`,
        );
  if (isOperator(actor)) await notify(ctx, [{ orgId: account.orgId, message, page: linkTo("cash") }]);
  return { message };
}
