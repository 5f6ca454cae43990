import { and, eq, isNull, lte, ne } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { securities } from "@/db/schema/register";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import { BANK_ACCOUNT, CASH, cashLeg, ESCROW_ACCOUNT, FEE_ACCOUNT } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { type ActorContext, type DepositoryContext, isOperator } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { DIVIDEND_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { requireNotTakenOver } from "@/server/register/reference/securities";
import { postAll } from "@/server/settlement/ledger";
import { findAction, type NamedAction, referenceOf, selectActions } from "./announcements";
import { followDesignations, payFromEscrow } from "./payees";
import { showAction } from "./shown";

/** Takes an action's cash from the bank into escrow, with any fee on top of it. */
export async function escrowAction(ctx: DepositoryContext, action: NamedAction, fee = 0n): Promise<void> {
  const total = toUnits(present(action.total, "a recorded total"));
  const legs = [cashLeg(BANK_ACCOUNT, -total - fee), cashLeg(ESCROW_ACCOUNT, total), cashLeg(FEE_ACCOUNT, fee)];
  await postAll(ctx, [{ kind: "custody.dividend", reference: referenceOf(action), legs }]);
  await ctx.tx.update(corporateActions).set({ status: "funded" }).where(eq(corporateActions.id, action.id));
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
    const count = await ctx.tx.$count(entitlements, eq(entitlements.actionId, id));
    ctx.effect.fact(t("权益笔数", "Entitlements"), String(count));
  }
  await escrowAction(ctx, action);
  return {
    message: t(
      `${reference} 的 ${withSeparators(total)} 元已到账，将于发放日早间划付。`,
      `${withSeparators(total)} is in for ${reference}, and goes out on the morning of its payment date.`,
    ),
  };
}

/** Pays each unpaid cash entitlement that is not retained, once its action's payment has begun (its status is "done"). */
export async function payEntitlements(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, now } = ctx;
  await followDesignations(tx, entitlements);
  const due = await tx
    .select({
      id: entitlements.id,
      accountId: entitlements.accountId,
      amount: entitlements.amount,
      code: securities.code,
      recordDate: corporateActions.recordDate,
    })
    .from(entitlements)
    .innerJoin(corporateActions, eq(corporateActions.id, entitlements.actionId))
    .innerJoin(securities, eq(securities.id, corporateActions.securityId))
    .where(
      and(
        isNull(entitlements.paidAt),
        ne(entitlements.route, "retained"),
        eq(corporateActions.assetId, CASH),
        eq(corporateActions.status, "done"),
      ),
    )
    .orderBy(entitlements.id);
  if (due.length === 0) return { processed: 0, failed: 0 };
  const paid = await payFromEscrow(
    ctx,
    due.map((row) => ({ ...row, kind: "custody.dividend", reference: referenceOf(row), amount: toUnits(row.amount) })),
  );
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
    await ctx.tx
      .update(corporateActions)
      .set({ status: "done" })
      .where(and(eq(corporateActions.status, "funded"), lte(corporateActions.paymentDate, ctx.today)));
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
