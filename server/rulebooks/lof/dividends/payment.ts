import { and, eq, inArray, isNotNull, isNull, not } from "drizzle-orm";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { dividends } from "@/db/schema/lof-events";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_END, DIVIDEND_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { participantRoles } from "@/server/register/accounts/settlement-accounts";
import { isOfHolder } from "@/server/register/entitlements/entitlement";
import { firmsEntitled } from "@/server/register/entitlements/notices";
import { beginPayment, type Payments, payEntitlements } from "@/server/register/entitlements/payment";
import { fundLabel } from "@/server/register/shown/fund-label";
import { CONFIRMATION_TIME } from "@/server/rulebooks/lof/hours";
import { fundingLead, loadFundDividends, unfundedKey } from "./dividend";
import { followLateOrders } from "./late-orders";
import { recordDueDividends } from "./recording";

/** Raises an exception for each dividend whose cash should be in by now. Returns how many there are. */
async function reportUnfunded(ctx: DepositoryContext): Promise<number> {
  const { tx, today, calendar } = ctx;
  const unfunded = await loadFundDividends(tx, eq(corporateActions.status, "recorded"));
  const late = unfunded.filter(
    ({ dividend, fund }) => calendar.addTradingDays(dividend.paymentDate, -fundingLead(fund)) <= today,
  );
  for (const { dividend, fund } of late) {
    const name = fundLabel(fund);
    const message = t(
      `${name.zh}的现金红利未按时到账，${dividend.paymentDate} 的发放将推迟。`,
      `The cash for the dividend of ${name.en} is not in, so its payment of ${dividend.paymentDate} waits.`,
    );
    if (await raiseException(ctx, { key: unfundedKey(dividend), code: "DIVIDEND_UNFUNDED", message }))
      await notify(ctx, [{ orgId: fund.managerOrgId, message, page: linkTo("dividends") }]);
  }
  return late.length;
}

/** Clears the funded dividends that are to be paid by the next trading day, and tells the keepers. Returns how many. */
async function clearFunded(ctx: DepositoryContext): Promise<number> {
  const { tx, today, calendar } = ctx;
  const isFunded = and(eq(corporateActions.status, "funded"), not(dividends.isCleared));
  const funded = await loadFundDividends(tx, isFunded);
  const cleared = funded.filter(({ dividend }) => dividend.paymentDate <= calendar.next(today));
  for (const { dividend, fund } of cleared) {
    await tx.update(dividends).set({ isCleared: true }).where(eq(dividends.id, dividend.id));
    const { keepers } = await firmsEntitled(ctx, dividend.actionId, isOfHolder);
    const name = fundLabel(fund);
    const message = t(
      `${name.zh}的红利已清算，将于 ${dividend.paymentDate} 发放。`,
      `The dividend of ${name.en} is cleared, to be paid on ${dividend.paymentDate}.`,
    );
    await notify(
      ctx,
      keepers.map((orgId) => ({ orgId, message, page: linkTo("dividends", { tab: "entitlements" }) })),
    );
  }
  return cleared.length;
}

/** Every dividend step starts with this, so that a difference which a fund could not pay is soon tried again. */
async function followAllLateOrders(ctx: DepositoryContext): Promise<StepCounts> {
  const withProvisional = ctx.tx
    .select({ actionId: entitlements.actionId })
    .from(entitlements)
    .where(and(isNull(entitlements.paidAt), isNotNull(entitlements.provisionalShares)));
  let processed = 0;
  for (const { fund, dividend } of await loadFundDividends(ctx.tx, inArray(dividends.actionId, withProvisional)))
    processed += await followLateOrders(ctx, fund, dividend);
  return { processed, failed: 0 };
}

async function endOfDay(ctx: DepositoryContext): Promise<StepCounts> {
  await followAllLateOrders(ctx);
  const recorded = await recordDueDividends(ctx);
  const late = await reportUnfunded(ctx);
  const cleared = await clearFunded(ctx);
  return { processed: recorded + cleared, failed: late };
}

/** What cannot be paid is tried again each morning (2019 guide, chapter 9). */
async function payWhatIsDue(ctx: DepositoryContext): Promise<StepCounts> {
  await followAllLateOrders(ctx);
  const actionIds = ctx.tx.select({ actionId: dividends.actionId }).from(dividends);
  const clearedIds = ctx.tx
    .select({ actionId: dividends.actionId })
    .from(dividends)
    .where(eq(dividends.isCleared, true));
  const begun = await beginPayment(ctx, inArray(corporateActions.id, clearedIds));
  // What dedicated accounts earn is the register's to pay, and its own step of this morning came too soon for that.
  if (begun > 0) await payEntitlements(ctx);
  const toHolders: Payments = {
    which: and(inArray(entitlements.actionId, actionIds), isNull(entitlements.heldIn)),
    cashKind: "lof.dividend",
    sharesKind: "lof.reinvestment",
  };
  return payEntitlements(ctx, toHolders);
}

export const dividendSteps: Step[] = [
  {
    key: "lof.dividends_pay",
    label: t("发放红利", "Pay dividends"),
    at: DIVIDEND_TIME,
    phase: "entitlements",
    roles: participantRoles,
    run: payWhatIsDue,
  },
  {
    key: "lof.dividends_late_orders",
    label: t("按延迟确认的申请调整红利", "Adjust dividends for late orders"),
    at: CONFIRMATION_TIME,
    phase: "entitlements",
    roles: [],
    run: followAllLateOrders,
  },
  {
    key: "lof.dividends",
    label: t("权益登记与红利清算", "Record holders and clear dividends"),
    at: DAY_END,
    phase: "entitlements",
    roles: ["manager"],
    run: endOfDay,
  },
];
