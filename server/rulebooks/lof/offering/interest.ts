import { and, eq, gt, isNotNull, isNull, or, sql } from "drizzle-orm";
import { funds, lofOrders } from "@/db/schema/lof";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { interestOn, isCreditDay, lastCreditDay } from "@/server/clearing/intake/subscription-rules";
import { addCalendarDays, dateOf, earlierOf, type IsoDate } from "@/server/engine/dates";
import { BANK_ACCOUNT, payCash } from "@/server/engine/instruction";
import { Dec, fromUnits, toUnits, type Units } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { isolated } from "@/server/platform/timetable/exceptions";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type Fund, loadFunds } from "@/server/rulebooks/lof/funds/funds";
import { postAll } from "@/server/settlement/ledger";
import { offeringOf } from "./offering";
import { settleProceeds } from "./proceeds";
import { subscriptionsOf } from "./subscriptions";

/** On orders by amount, all that was first confirmed earns from its payment until `until`, or until it is registered. */
async function accruedInterest({ tx }: DepositoryContext, fund: Fund, until: IsoDate): Promise<Units> {
  const days = sql<number>`greatest(least(${until}::date, ${lofOrders.registeredAt}::date) - ${lofOrders.paidOn}, 0)`;
  const earning = await tx
    .select({ days, amount: sql<string>`sum(${lofOrders.confirmed})` })
    .from(lofOrders)
    .where(and(subscriptionsOf(fund), eq(lofOrders.byShares, false), isNotNull(lofOrders.paidOn)))
    .groupBy(sql`1`);
  const rate = present(fund.offering, "an offering").interestRate;
  return interestOn(earning.map((row) => ({ amount: new Dec(row.amount), periods: [{ rate, days: row.days }] })));
}

/** §4.2.8: the bank pays once a quarter. This credits the fund's reserve with what it has paid so far, less what was credited before. */
async function creditReserve(ctx: DepositoryContext, fund: Fund): Promise<void> {
  const struck = lastCreditDay(ctx.today);
  const until = fund.offeringClosedAt ? earlierOf(dateOf(fund.offeringClosedAt), struck) : struck;
  const total = await accruedInterest(ctx, fund, until);
  const amount = total - toUnits(fund.interestCredited);
  if (amount <= 0n) return;
  const legs = payCash({ from: BANK_ACCOUNT, to: fund.cashAccountId, amount });
  await postAll(ctx, [{ kind: "lof.interest", reference: `${fund.code}/${until}`, legs }]);
  await ctx.tx
    .update(funds)
    .set({ interestCredited: fromUnits(total) })
    .where(eq(funds.id, fund.id));
}

/**
 * The funds whose offerings were not yet registered when the last quarter began. It finds them on the bank's credit day.
 * If that is no trading day it finds them again on the next one, which pays only what an interruption left unpaid.
 */
async function fundsEarningInterest({ tx, today, calendar }: DayContext): Promise<Fund[]> {
  const struck = lastCreditDay(today);
  if (calendar.addTradingDays(today, -1) >= struck) return [];
  const quarterStart = lastCreditDay(addCalendarDays(struck, -1));
  return loadFunds(
    tx,
    and(isNotNull(funds.offering), or(isNull(funds.offeringClosedAt), gt(funds.offeringClosedAt, quarterStart))),
  );
}

export const interestStep: Step = {
  key: "lof.interest",
  label: t("划付认购资金利息", "Credit the bank's interest on subscriptions"),
  at: DAY_END,
  phase: "registration",
  alsoOn: isCreditDay,
  roles: [],
  async run(ctx) {
    const earning = await fundsEarningInterest(ctx);
    for (const fund of earning) {
      await isolated(ctx, { key: `lof.interest:${fund.code}:${ctx.today}`, subject: fundLabel(fund) }, async () => {
        await creditReserve(ctx, fund);
        // §4.3.6: the interest on Shenzhen's on-exchange cash follows that cash, and is never paid before it.
        if (fund.proceedsPaidOn) await settleProceeds(ctx, await offeringOf(ctx, fund));
      });
    }
    return { processed: earning.length, failed: 0 };
  },
};
