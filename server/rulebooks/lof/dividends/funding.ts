import { and, eq, sum } from "drizzle-orm";
import type { z } from "zod";
import { updateRows } from "@/db/bulk";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { Refusal } from "@/lib/refusal";
import type { FundTerms } from "@/lib/rulebooks/lof/types";
import { terms } from "@/lib/terms";
import { headed, type Reply, t } from "@/lib/text";
import { type IsoDate, laterOf } from "@/server/engine/dates";
import { ESCROW_ACCOUNT, type Instruction, payCash } from "@/server/engine/instruction";
import { fromUnits, toUnits, type Units, yuanText } from "@/server/engine/money";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { resolveExceptions } from "@/server/platform/timetable/exceptions";
import { DAY_END, momentOf, requireSettlementDone } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { pricePurchase } from "@/server/rulebooks/lof/dealing/pricing";
import { type Fund, fundAnd, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { doubtOfReinvestmentNav } from "@/server/rulebooks/lof/funds/nav-doubts";
import { withBook } from "@/server/settlement/ledger";
import {
  dividendArticle as article,
  type Dividend,
  dividendKeyFields,
  fundingLead,
  ownDividend,
  unfundedKey,
} from "./dividend";
import { showEntitlements } from "./shown";

export const fundingFields = form({
  ...dividendKeyFields.shape,
  reinvestmentNav: valid
    .decimal({ decimals: 4, max: "9999", hint: t("有持有人选择再投资时必填", "Needed if any holder reinvests") })
    .optional(),
});

type Entitlement = typeof dividendEntitlements.$inferSelect;

type ReinvestmentTerms = { nav: string; shareRounding: FundTerms["shareRounding"] };

/** Reinvestment is a purchase without a fee. On-exchange, what does not make a whole share is paid in cash. */
async function storeReinvestments(
  tx: DepositoryTx,
  entitlements: Entitlement[],
  { nav, shareRounding }: ReinvestmentTerms,
): Promise<void> {
  const accountOf = await loadAccountsById(
    tx,
    entitlements.map(({ accountId }) => accountId),
  );
  const changes = entitlements.map(({ id, accountId, amount }) => {
    const venue = accountOf(accountId).market ? "on-exchange" : "off-exchange";
    const { shares, refund } = pricePurchase({
      amount: toUnits(amount),
      rate: "0",
      discount: "1",
      nav,
      venue,
      shareRounding,
      edition: "2024",
    });
    return { id, reinvestedShares: shares, cashAmount: toUnits(shares) > 0n ? refund : amount };
  });
  await updateRows(tx, dividendEntitlements, ["id"], changes);
}

async function priceReinvestments(
  ctx: ActorContext,
  fund: Fund,
  dividend: Dividend,
  nav: string | undefined,
): Promise<void> {
  const rows = await ctx.tx
    .select()
    .from(dividendEntitlements)
    .where(and(eq(dividendEntitlements.dividendId, dividend.id), eq(dividendEntitlements.method, "reinvest")));
  if (rows.length === 0) return;
  if (!nav)
    throw new Refusal(
      "REQUIRED",
      t("有持有人选择了红利再投资，请填写再投资净值。", "Some holders reinvest, so give the NAV for that."),
      { field: "reinvestmentNav" },
    );
  const { shareRounding } = termsOn(fund, dividend.recordDate);
  // The holders' accounts are the sellers', and only the depository writes entitlements.
  await unsafeAsDepository(ctx, (depository) => storeReinvestments(depository.tx, rows, { nav, shareRounding }));
}

async function cashToFund({ tx }: ActorContext, dividend: Dividend): Promise<Units> {
  const [total] = await tx
    .select({ cash: sum(dividendEntitlements.cashAmount) })
    .from(dividendEntitlements)
    .where(eq(dividendEntitlements.dividendId, dividend.id));
  return toUnits(total?.cash ?? "0");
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
  await ctx.tx
    .update(dividends)
    .set({ status: "funded", paymentDate, reinvestmentNav, cashTotal: fromUnits(amount) })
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
  await priceReinvestments(ctx, fund, dividend, reinvestmentNav);
  const amount = await cashToFund(ctx, dividend);
  effect.cash(t("划出的现金红利", "Cash dividend to fund"), amount);
  effect.fact(terms.perShare, dividend.perShare);
  // A request is void if a fact changes while it waits for its checker. This date moves with the clock, so it is an aside.
  effect.aside(terms.paymentDate, paymentDate);
  await showEntitlements(ctx, dividend);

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
  return {
    message: headed(
      subject,
      t(`已划入 ${shown} 元，将于 ${paymentDate} 发放。`, `${shown} is in, to be paid on ${paymentDate}.`),
    ),
    warning: paymentDate !== dividend.paymentDate,
  };
}
