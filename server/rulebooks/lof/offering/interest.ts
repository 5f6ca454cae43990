import { and, eq, gt, isNotNull, isNull, or, type SQL, sql } from "drizzle-orm";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { present } from "@/lib/refusal";
import { interestOn, lastCreditDay } from "@/server/clearing/intake/subscription-rules";
import { addCalendarDays, dateOf, type IsoDate } from "@/server/engine/dates";
import { BANK_ACCOUNT, payCash } from "@/server/engine/instruction";
import { Dec, fromUnits, toUnits, type Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { type Fund, loadFunds } from "@/server/rulebooks/lof/funds/funds";
import { postAll } from "@/server/settlement/ledger";

/** §4.3.2(2): Shenzhen's subscription cash goes to the fund's custodian. Where none is named, the fund's reserve takes it. */
export async function shenzhenProceedsAccount({ tx }: DepositoryContext, fund: Fund): Promise<number> {
  if (fund.custodianOrgId === null) return fund.cashAccountId;
  const custodian = (await loadDirectory(tx)).byId(fund.custodianOrgId);
  return (await loadSettlementAccounts(tx))(custodian, "sz_reserve", { article: lofGuide2024("4.3.2") }).id;
}

/** The interest earned up to `until` by the fund's orders by shares, or by amount. `principal` is what earns in each. */
async function accruedInterest(
  { tx }: DepositoryContext,
  fund: Fund,
  { byShares, principal, until }: { byShares: boolean; principal: SQL; until: IsoDate },
): Promise<Units> {
  const [accrued] = await tx
    .select({
      amountDays: sql<string>`coalesce(sum(${principal} * greatest(${until}::date - ${lofOrders.paidOn}, 0)), 0)`,
    })
    .from(lofOrders)
    .where(
      and(
        eq(lofOrders.fundId, fund.id),
        eq(lofOrders.kind, "subscription"),
        eq(lofOrders.byShares, byShares),
        isNotNull(lofOrders.paidOn),
      ),
    );
  return interestOn(new Dec(accrued?.amountDays ?? 0), present(fund.offering, "an offering").interestRate);
}

function payInterest(
  ctx: DepositoryContext,
  fund: Fund,
  payment: { to: number; amount: Units; until: IsoDate },
): Promise<void> {
  const { to, amount, until } = payment;
  const legs = payCash({ from: BANK_ACCOUNT, to, amount });
  return postAll(ctx, [{ kind: "lof.interest", reference: `${fund.code}/${until}`, legs }]);
}

/** Orders by amount: all that was first confirmed earns for the fund's reserve. */
async function creditByAmount(ctx: DepositoryContext, fund: Fund, until: IsoDate): Promise<void> {
  const total = await accruedInterest(ctx, fund, { byShares: false, principal: sql`${lofOrders.confirmed}`, until });
  const amount = total - toUnits(fund.interestCredited);
  if (amount <= 0n) return;
  await payInterest(ctx, fund, { to: fund.cashAccountId, amount, until });
  await ctx.tx
    .update(funds)
    .set({ interestCredited: fromUnits(total) })
    .where(eq(funds.id, fund.id));
}

/** Shenzhen's orders by shares: only registered ones earn for the fund, as a failed one took its interest with its refund. */
async function creditByShares(ctx: DepositoryContext, fund: Fund, until: IsoDate): Promise<void> {
  const principal = sql`case when ${eq(lofOrders.status, "registered")} then ${lofOrders.cashAmount} else 0 end`;
  const total = await accruedInterest(ctx, fund, { byShares: true, principal, until });
  const amount = total - toUnits(fund.shenzhenInterestCredited);
  if (amount <= 0n) return;
  const to = await shenzhenProceedsAccount(ctx, fund);
  await payInterest(ctx, fund, { to, amount, until });
  await ctx.tx
    .update(funds)
    .set({ shenzhenInterestCredited: fromUnits(total) })
    .where(eq(funds.id, fund.id));
}

/**
 * §4.2.8 and §4.3.6: the bank pays interest once a quarter. This credits the fund with what it has paid so far, less what
 * was credited before. Interest on Shenzhen's orders by shares waits until the offering is registered.
 */
export async function creditInterest(ctx: DepositoryContext, fund: Fund): Promise<void> {
  const struck = lastCreditDay(ctx.today);
  const closedOn = fund.offeringClosedAt && dateOf(fund.offeringClosedAt);
  const until = closedOn && closedOn < struck ? closedOn : struck;
  await creditByAmount(ctx, fund, until);
  if (closedOn) await creditByShares(ctx, fund, until);
}

/**
 * The funds whose offerings were not yet registered when the last quarter began. It finds them only on the first trading
 * day on or after the bank's credit day, and returns none on any other.
 */
export async function fundsEarningInterest({ tx, today, calendar }: DayContext): Promise<Fund[]> {
  const struck = lastCreditDay(today);
  if (calendar.addTradingDays(today, -1) >= struck) return [];
  const quarterStart = lastCreditDay(addCalendarDays(struck, -1));
  return loadFunds(
    tx,
    and(isNotNull(funds.offering), or(isNull(funds.offeringClosedAt), gt(funds.offeringClosedAt, quarterStart))),
  );
}
