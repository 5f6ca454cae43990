import { and, eq, sum } from "drizzle-orm";
import type { z } from "zod";
import { updateRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { headed, type Reply, t } from "@/lib/text";
import { type IsoDate, laterOf } from "@/server/engine/dates";
import { ESCROW_ACCOUNT, payCash } from "@/server/engine/instruction";
import { fromUnits, toUnits } from "@/server/engine/money";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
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

/** Reinvestment is a purchase without a fee. On-exchange, what does not make a whole share is paid in cash. */
async function priceReinvestments(
  { tx }: DayContext,
  fund: Fund,
  dividend: Dividend,
  nav: string | undefined,
): Promise<void> {
  const rows = await tx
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
  const accountOf = await loadAccountsById(
    tx,
    rows.map(({ accountId }) => accountId),
  );
  const { shareRounding } = termsOn(fund, dividend.recordDate);
  const changes = rows.map(({ id, accountId, amount }) => {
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
  const [fund, dividend] = await ownDividend(ctx, key, "recorded");
  requireSettlementDone(ctx);
  const paymentDate = laterOf(dividend.paymentDate, ctx.calendar.addTradingDays(dayOfArrival(ctx), fundingLead(fund)));
  const subject = fundAnd(fund, dividend.recordDate);
  effect.about(subject);
  if (reinvestmentNav) {
    const date = ctx.calendar.next(dividend.recordDate);
    effect.doubt(await doubtOfReinvestmentNav(tx, fund, { date, nav: reinvestmentNav }));
  }
  return unsafeAsDepository(ctx, async (depository) => {
    await priceReinvestments(ctx, fund, dividend, reinvestmentNav);
    const [total] = await tx
      .select({ cash: sum(dividendEntitlements.cashAmount) })
      .from(dividendEntitlements)
      .where(eq(dividendEntitlements.dividendId, dividend.id));
    const amount = toUnits(total?.cash ?? "0");
    effect.cash(t("划出的现金红利", "Cash dividend to fund"), amount);
    effect.fact(terms.perShare, dividend.perShare);
    // It follows the clock, which must not void a request that waits for its checker.
    effect.aside(terms.paymentDate, paymentDate);
    await showEntitlements(ctx, dividend);
    const legs = payCash({ from: fund.cashAccountId, to: ESCROW_ACCOUNT, amount });
    const shown = withSeparators(fromUnits(amount));
    if (
      !(await withBook(
        depository,
        legs,
        (book) => book.post({ kind: "lof.dividend", reference: `${fund.code}/${dividend.recordDate}`, legs }).settled,
      ))
    ) {
      throw new Refusal(
        "INSUFFICIENT_CASH",
        t(
          `现金红利共 ${shown} 元，基金的备付金账户余额不足。`,
          `The cash dividend is ${shown}, and the fund's reserve holds less.`,
        ),
        { article },
      );
    }
    await tx
      .update(dividends)
      .set({ status: "funded", paymentDate, reinvestmentNav, cashTotal: fromUnits(amount) })
      .where(eq(dividends.id, dividend.id));
    await resolveExceptions(ctx, [unfundedKey(dividend)], t("已划款", "Funded"));
    return {
      message: headed(
        subject,
        t(`已划入 ${shown} 元，将于 ${paymentDate} 发放。`, `${shown} is in, to be paid on ${paymentDate}.`),
      ),
      warning: paymentDate !== dividend.paymentDate,
    };
  });
}
