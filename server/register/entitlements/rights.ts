import { and, eq, lte } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { accounts } from "@/db/schema/register";
import { withSeparators } from "@/lib/figures";
import { present, Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import { BANK_ACCOUNT, CASH, deliver, ISSUE_ACCOUNT, payCash } from "@/server/engine/instruction";
import { roundHalfUp, toDec, toUnits, type Units, yuanText } from "@/server/engine/money";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { requireSettlementDone } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Account } from "@/server/register/accounts/accounts";
import { cancelHoldings } from "@/server/register/holdings/deregistration";
import { findInvestorAccount, holdingFields } from "@/server/register/holdings/holding-finder";
import { showSecurity } from "@/server/register/shown/records";
import { withBook } from "@/server/settlement/ledger";
import { findAction, type NamedAction, referenceOf, selectActions } from "./announcements";
import { actionLifecycle } from "./lifecycle";
import { loadPayees } from "./payees";
import { showAction } from "./shown";

export const exerciseFields = form({
  id: valid.id(),
  ...holdingFields.omit({ security: true }).shape,
  quantity: valid.shares({ decimals: 0 }),
});

type Exercise = { account: Account; action: NamedAction; quantity: Units; amount: Units };

/** Returns what was lacking, if it did not settle. Where both were, that is the rights. */
async function bookExercise(ctx: DepositoryContext, exercise: Exercise): Promise<"rights" | "cash" | undefined> {
  const { account, action, quantity, amount } = exercise;
  const payeeOf = await loadPayees(ctx);
  const reserve = payeeOf(account);
  if (reserve instanceof Refusal) throw reserve;
  const legs = [
    ...payCash({ from: present(reserve, "a designated account's reserve"), to: BANK_ACCOUNT, amount }),
    ...deliver({ from: account.id, to: ISSUE_ACCOUNT, assetId: action.assetId, quantity }),
    ...deliver({
      from: ISSUE_ACCOUNT,
      to: account.id,
      assetId: present(action.targetId, "what a right buys"),
      quantity,
      lot: { origin: "purchase", registeredOn: ctx.today },
    }),
  ];
  const outcome = await withBook(ctx, legs, (book) =>
    book.post({ kind: "custody.exercise", reference: referenceOf(action), legs }),
  );
  if (outcome.settled) return undefined;
  return outcome.shortfalls.some(({ assetId }) => assetId !== CASH) ? "rights" : "cash";
}

/** The client's participant pays from its reserve at once, and the rights become the securities. */
export async function exerciseRights(
  ctx: ActorContext,
  { id, ...input }: z.output<typeof exerciseFields>,
): Promise<Reply> {
  const { actor, today } = ctx;
  const account = await findInvestorAccount(ctx, input, "account", eq(accounts.orgId, actor.orgId));
  const action = await findAction(ctx, id, "exercisable");
  ctx.calendar.requireTradingDay(today);
  requireSettlementDone(ctx);
  const quantity = toUnits(input.quantity);
  const amount = roundHalfUp(toDec(quantity).times(present(action.price, "an exercise price")));
  ctx.effect.about(`${referenceOf(action)} · ${account.number}`);
  ctx.effect.cash(t("认购款", "To pay"), amount);
  if (ctx.effect.isWatched) {
    await showAction(ctx, action);
    await showSecurity(ctx, present(action.targetId, "what a right buys"), t("认购的证券", "Security bought"));
  }
  // The reserve may be another participant's, and a firm may not write the ledger.
  const lacking = await unsafeAsDepository(ctx, (depository) =>
    bookExercise(depository, { account, action, quantity, amount }),
  );
  const paid = yuanText(amount);
  if (lacking === "rights") {
    const message = t("该账户可用的权利不足。", "The account has fewer free rights than this.");
    throw new Refusal("INSUFFICIENT_SHARES", message, { field: "quantity" });
  }
  if (lacking === "cash") {
    const message = t(`须缴款 ${paid} 元，备付金不足。`, `It costs ${paid}, and the reserve holds less.`);
    throw new Refusal("INSUFFICIENT_CASH", message, { field: "quantity" });
  }
  const rights = withSeparators(input.quantity);
  const message = t(
    `账户 ${account.number} 已认购 ${action.code} 的权利 ${rights} 份，缴款 ${paid} 元。`,
    `${account.number} exercised ${rights} rights of ${action.code}, for ${paid}.`,
  );
  return { message };
}

/**
 * At the end of their last day, rights that were not exercised are cancelled wherever they are. No commitment can stand
 * in the way: a right is not listed, and no contract may hold one.
 */
export async function lapseRights(ctx: DepositoryContext): Promise<number> {
  const { tx, today } = ctx;
  const ended = await selectActions(
    tx,
    and(eq(corporateActions.status, "exercisable"), lte(corporateActions.exerciseUntil, today)),
  );
  for (const action of ended) {
    await cancelHoldings(ctx, [action.assetId], { kind: "custody.lapse", reference: referenceOf(action) });
    await tx
      .update(entitlements)
      .set({ route: "lapsed" })
      .where(and(eq(entitlements.actionId, action.id), eq(entitlements.route, "retained")));
    await actionLifecycle.move(tx, [{ id: action.id, status: "done" }]);
  }
  return ended.length;
}
