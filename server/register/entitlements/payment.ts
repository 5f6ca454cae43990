import { and, eq, isNull, lte, ne, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { securities } from "@/db/schema/register";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import type { EntryKind } from "@/lib/rulebooks";
import { type Reply, t } from "@/lib/text";
import {
  BANK_ACCOUNT,
  CASH,
  cashLeg,
  deliver,
  ESCROW_ACCOUNT,
  FEE_ACCOUNT,
  type Instruction,
  ISSUE_ACCOUNT,
} from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { type ActorContext, type DepositoryContext, isOperator } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { DIVIDEND_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { requireNotTakenOver } from "@/server/register/reference/securities";
import { postAll } from "@/server/settlement/ledger";
import { findAction, type NamedAction, referenceOf, selectActions } from "./announcements";
import { cashOfEntitlement, isPaidByRegister } from "./entitlement";
import { actionLifecycle } from "./lifecycle";
import { followDesignations, payFromEscrow } from "./payees";
import { showAction, showEntitlementCount } from "./shown";

/** The caller has put the action's cash into escrow. Cash that came late may have moved its payment date. */
export const markFunded = (
  tx: DepositoryTx,
  { id, paymentDate }: Pick<NamedAction, "id" | "paymentDate">,
): Promise<void> => actionLifecycle.move(tx, [{ id, status: "funded", paymentDate }]);

/** Takes an action's cash from the bank into escrow, with any fee on top of it. */
export async function escrowAction(ctx: DepositoryContext, action: NamedAction, fee = 0n): Promise<void> {
  const total = toUnits(present(action.total, "a recorded total"));
  const legs = [cashLeg(BANK_ACCOUNT, -total - fee), cashLeg(ESCROW_ACCOUNT, total), cashLeg(FEE_ACCOUNT, fee)];
  await postAll(ctx, [{ kind: "custody.dividend", reference: referenceOf(action), legs }]);
  await markFunded(ctx.tx, action);
}

/** The operator confirms that the issuer's cash has reached the bank, in full. */
export async function fundAction(ctx: DepositoryContext, id: number): Promise<Reply> {
  const action = await findAction(ctx, id, "recorded");
  await requireNotTakenOver(ctx, "fund_dividend", action.securityId);
  const total = present(action.total, "a recorded total");
  const reference = referenceOf(action);
  ctx.effect.about(reference);
  ctx.effect.cash(t("发行人应到账金额", "Cash due from the issuer"), total);
  if (ctx.effect.isWatched) {
    await showAction(ctx, action);
    await showEntitlementCount(ctx, action);
  }
  await escrowAction(ctx, action);
  return {
    message: t(
      `${reference} 的 ${withSeparators(total)} 元已到账，将于发放日早间划付。`,
      `${withSeparators(total)} is in for ${reference}, and goes out on the morning of its payment date.`,
    ),
  };
}

/** Opens the payment of those funded actions, among the ones selected, whose day has come. Returns how many. */
export async function beginPayment({ tx, today, now }: DepositoryContext, which: SQL | undefined): Promise<number> {
  const isDue = and(which, eq(corporateActions.status, "funded"), lte(corporateActions.paymentDate, today));
  const due = await tx.select({ id: corporateActions.id }).from(corporateActions).where(isDue);
  const ids = due.map(({ id }) => id);
  if (ids.length === 0) return 0;
  // A dedicated account's own row is paid through its parts.
  await tx
    .update(entitlements)
    .set({ paidAt: now })
    .where(and(anyOf(entitlements.actionId, ids), eq(entitlements.isShared, true)));
  return actionLifecycle.moveAll(tx, anyOf(corporateActions.id, ids), { status: "done" });
}

/** Which entitlements to pay, and the kinds of entry under which their cash and their reinvested shares are booked. */
export type Payments = { which: SQL | undefined; cashKind: EntryKind; sharesKind: EntryKind };

const REGISTER_PAYMENTS: Payments = {
  which: isPaidByRegister,
  cashKind: "custody.dividend",
  sharesKind: "custody.entitlement",
};

/**
 * Pays each unpaid cash entitlement that is neither retained nor provisional, once its action's payment has begun (its
 * status is "done"). What cannot be paid stays in escrow, without interest, and is tried again next time.
 */
export async function payEntitlements(ctx: DepositoryContext, payments = REGISTER_PAYMENTS): Promise<StepCounts> {
  const { tx, now, today } = ctx;
  await followDesignations(tx);
  const due = await tx
    .select({
      id: entitlements.id,
      accountId: entitlements.accountId,
      cash: cashOfEntitlement,
      reinvestedShares: entitlements.reinvestedShares,
      securityId: securities.id,
      code: securities.code,
      recordDate: corporateActions.recordDate,
    })
    .from(entitlements)
    .innerJoin(corporateActions, eq(corporateActions.id, entitlements.actionId))
    .innerJoin(securities, eq(securities.id, corporateActions.securityId))
    .where(
      and(
        payments.which,
        isNull(entitlements.paidAt),
        isNull(entitlements.provisionalShares),
        ne(entitlements.route, "retained"),
        eq(corporateActions.assetId, CASH),
        eq(corporateActions.status, "done"),
      ),
    )
    .orderBy(entitlements.id);
  if (due.length === 0) return { processed: 0, failed: 0 };
  const paid = await payFromEscrow(
    ctx,
    due.map((row) => ({ ...row, kind: payments.cashKind, reference: referenceOf(row), amount: toUnits(row.cash) })),
  );
  const reinvestments: Instruction[] = [];
  for (const { accountId, securityId, reference, reinvestedShares } of paid) {
    const quantity = toUnits(reinvestedShares);
    if (quantity === 0n) continue;
    const lot = { origin: "purchase", registeredOn: today } as const;
    const legs = deliver({ from: ISSUE_ACCOUNT, to: accountId, assetId: securityId, quantity, lot });
    reinvestments.push({ kind: payments.sharesKind, reference, legs });
  }
  await postAll(ctx, reinvestments);
  const paidIds = paid.map(({ id }) => id);
  await tx.update(entitlements).set({ paidAt: now }).where(anyOf(entitlements.id, paidIds));
  return { processed: paid.length, failed: due.length - paid.length };
}

export const paymentStep: Step = {
  key: "custody.entitlements_pay",
  label: t("划付红利与债息", "Pay dividends and coupons"),
  at: DIVIDEND_TIME,
  phase: "entitlements",
  roles: [],
  async run(ctx) {
    await beginPayment(ctx, eq(corporateActions.runByRulebook, false));
    return payEntitlements(ctx);
  },
};

export async function unfundedActions({ tx, actor }: ActorContext): Promise<Task[]> {
  if (!isOperator(actor)) return [];
  const waiting = await selectActions(tx, and(eq(corporateActions.status, "recorded"), ne(securities.product, "fund")));
  return waiting.map(({ code, total, paymentDate }) => ({
    message: t(
      `确认 ${code} 的权益款 ${withSeparators(total ?? "")} 元到账（发放日 ${paymentDate}）。`,
      `Confirm that ${withSeparators(total ?? "")} has arrived for ${code}, to be paid on ${paymentDate}.`,
    ),
    page: linkTo("corporate-actions"),
  }));
}
