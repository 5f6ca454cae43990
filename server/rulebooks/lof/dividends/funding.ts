import { and, eq, isNotNull } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { entitlements } from "@/db/schema/corporate-actions";
import { dividends } from "@/db/schema/lof-events";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { counted, headed, joinTexts, type Reply, type Text, t } from "@/lib/text";
import { type IsoDate, laterOf } from "@/server/engine/dates";
import { ESCROW_ACCOUNT, type Instruction, payCash } from "@/server/engine/instruction";
import { toUnits, type Units, yuanText } from "@/server/engine/money";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { resolveExceptions } from "@/server/platform/timetable/exceptions";
import { DAY_END, momentOf, requireSettlementDone } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { markFunded } from "@/server/register/entitlements/payment";
import { storeReinvestments } from "@/server/register/entitlements/revision";
import { type Fund, fundAnd } from "@/server/rulebooks/lof/funds/funds";
import { doubtOfReinvestmentNav } from "@/server/rulebooks/lof/funds/nav-doubts";
import { withBook } from "@/server/settlement/ledger";
import {
  dividendArticle as article,
  dividendKeyFields,
  fundingLead,
  ownDividend,
  refreshCashTotal,
  unfundedKey,
} from "./dividend";
import { followLateOrders } from "./late-orders";
import type { Dividend } from "./records";
import { loadReinvestmentPricer } from "./reinvestment";
import { showEntitlements } from "./shown";

export const fundingFields = form({
  ...dividendKeyFields.shape,
  reinvestmentNav: valid
    .decimal({ decimals: 4, max: "9999", hint: t("有持有人选择再投资时必填", "Needed if any holder reinvests") })
    .optional(),
});

/** Fixes what each holder takes in shares and in cash, on the latest word of any late orders. Returns the cash. */
async function priceDividend(
  ctx: DepositoryContext,
  fund: Fund,
  dividend: Dividend,
  reinvestmentNav: string | undefined,
): Promise<Units> {
  const { tx } = ctx;
  await followLateOrders(ctx, fund, dividend);
  const reinvesting = await tx
    .select()
    .from(entitlements)
    .where(and(eq(entitlements.actionId, dividend.actionId), eq(entitlements.reinvests, true)));
  if (reinvesting.length > 0) {
    if (!reinvestmentNav)
      throw new Refusal(
        "REQUIRED",
        t("有持有人选择了红利再投资，请填写再投资净值。", "Some holders reinvest, so give the NAV for that."),
        { field: "reinvestmentNav" },
      );
    const reinvestmentOf = await loadReinvestmentPricer(tx, fund, { ...dividend, reinvestmentNav }, reinvesting);
    await storeReinvestments(
      tx,
      reinvesting.map((entitlement) => ({ id: entitlement.id, ...reinvestmentOf(entitlement) })),
    );
  }
  return toUnits(await refreshCashTotal(tx, dividend));
}

/** Empty unless some entitlements are provisional. */
async function lateOrdersWarning({ tx, effect }: ActorContext, { actionId }: Dividend): Promise<Text[]> {
  const isProvisional = and(eq(entitlements.actionId, actionId), isNotNull(entitlements.provisionalShares));
  const count = await tx.$count(entitlements, isProvisional);
  if (count === 0) return [];
  effect.aside(t("尚有申请未登记的账户", "Accounts with a late order"), String(count));
  return [
    t(
      `${count} 个账户在权益登记日前的申请尚未登记，其红利待登记后发放，差额由基金的备付金多退少补。`,
      `Held back until orders from before the record date are registered: ${counted(count, "account")}. Any difference then goes to or from the fund's reserve.`,
    ),
  ];
}

type Funding = { amount: Units; paymentDate: IsoDate; reinvestmentNav: string | undefined };

/** Moves the cash from the fund's reserve into escrow, and marks the dividend funded. False if the reserve is short. */
async function bookFunding(
  ctx: DepositoryContext,
  fund: Fund,
  dividend: Dividend,
  { amount, paymentDate, reinvestmentNav }: Funding,
): Promise<boolean> {
  const payment: Instruction = {
    kind: "lof.dividend",
    reference: `${fund.code}/${dividend.recordDate}`,
    legs: payCash({ from: fund.cashAccountId, to: ESCROW_ACCOUNT, amount }),
  };
  const { settled } = await withBook(ctx, payment.legs, (book) => book.post(payment));
  if (!settled) return false;
  await markFunded(ctx.tx, { id: dividend.actionId, paymentDate });
  await ctx.tx
    .update(dividends)
    .set({ reinvestmentNav: reinvestmentNav ?? null })
    .where(eq(dividends.id, dividend.id));
  return true;
}

/** Cash that comes after the day's end, or on a holiday, counts as the next trading day's. */
function dayOfArrival(ctx: DayContext): IsoDate {
  const { calendar, today, now } = ctx;
  return calendar.isTradingDay(today) && now < momentOf(ctx, DAY_END, today) ? today : calendar.next(today);
}

/** §8.2: the cash arrives in full, from the fund's reserve, or not at all. Late cash moves the payment day. */
export async function fundDividend(
  ctx: ActorContext,
  { reinvestmentNav, ...key }: z.output<typeof fundingFields>,
): Promise<Reply> {
  const { tx, effect } = ctx;
  const { fund, dividend } = await ownDividend(ctx, key, "recorded");
  requireSettlementDone(ctx);
  const paymentDate = laterOf(dividend.paymentDate, ctx.calendar.addTradingDays(dayOfArrival(ctx), fundingLead(fund)));
  const subject = fundAnd(fund, dividend.recordDate);
  effect.about(subject);
  if (reinvestmentNav) {
    const date = ctx.calendar.next(dividend.recordDate);
    effect.doubt(await doubtOfReinvestmentNav(tx, fund, { date, nav: reinvestmentNav }));
  }
  // The holders' accounts are the sellers', and only the depository writes entitlements.
  const amount = await unsafeAsDepository(ctx, (depository) =>
    priceDividend(depository, fund, dividend, reinvestmentNav),
  );
  effect.cash(t("划出的现金红利", "Cash dividend to fund"), amount);
  effect.fact(terms.perShare, dividend.perShare);
  // A request is void if a fact changes while it waits for its checker. This date moves with the clock, so it is an aside.
  effect.aside(terms.paymentDate, paymentDate);
  await showEntitlements(ctx, dividend);
  const warnings = await lateOrdersWarning(ctx, dividend);

  // Only the depository writes the ledger.
  const isFunded = await unsafeAsDepository(ctx, (depository) =>
    bookFunding(depository, fund, dividend, { amount, paymentDate, reinvestmentNav }),
  );
  const shown = yuanText(amount);
  if (!isFunded) {
    throw new Refusal(
      "INSUFFICIENT_CASH",
      t(
        `现金红利共 ${shown} 元，基金的备付金账户余额不足。`,
        `The cash dividend is ${shown}, and the fund's reserve holds less.`,
      ),
      { article },
    );
  }
  await resolveExceptions(ctx, [unfundedKey(dividend)], t("已划款", "Funded"));
  const funded = t(`已划入 ${shown} 元，将于 ${paymentDate} 发放。`, `${shown} is in, to be paid on ${paymentDate}.`);
  return {
    message: headed(subject, joinTexts([funded, ...warnings], " ")),
    warning: paymentDate !== dividend.paymentDate || warnings.length > 0,
  };
}
