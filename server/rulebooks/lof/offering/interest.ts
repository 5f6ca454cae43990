import { and, eq, gt, isNotNull, isNull, or, sql } from "drizzle-orm";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { present } from "@/lib/refusal";
import { interestOn, lastCreditDay } from "@/server/clearing/intake/subscription-rules";
import { addCalendarDays, dateOf, type IsoDate } from "@/server/engine/dates";
import { BANK_ACCOUNT, payCash } from "@/server/engine/instruction";
import { Dec, fromUnits, toUnits } from "@/server/engine/money";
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

async function creditFlow(ctx: DepositoryContext, fund: Fund, byShares: boolean, until: IsoDate): Promise<void> {
  const { tx } = ctx;
  // In Shenzhen only valid cash earns for the fund; a failed order took its own interest with its refund.
  const earning = byShares
    ? sql`case when ${eq(lofOrders.status, "registered")} then ${lofOrders.cashAmount} else 0 end`
    : sql`${lofOrders.confirmed}`;
  const [accrued] = await tx
    .select({
      amountDays: sql<string>`coalesce(sum(${earning} * greatest(${until}::date - ${lofOrders.paidOn}, 0)), 0)`,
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
  const column = byShares ? "shenzhenInterestCredited" : "interestCredited";
  const total = interestOn(new Dec(accrued?.amountDays ?? 0), present(fund.offering, "an offering").interestRate);
  const amount = total - toUnits(fund[column]);
  if (amount <= 0n) return;
  const to = byShares ? await shenzhenProceedsAccount(ctx, fund) : fund.cashAccountId;
  await postAll(ctx, [
    { kind: "lof.interest", reference: `${fund.code}/${until}`, legs: payCash({ from: BANK_ACCOUNT, to, amount }) },
  ]);
  await tx
    .update(funds)
    .set({ [column]: fromUnits(total) })
    .where(eq(funds.id, fund.id));
}

/** §4.2.8 and §4.3.6: credits what the bank has struck so far. Shenzhen's first part waits for registration. */
export async function creditInterest(ctx: DepositoryContext, fund: Fund): Promise<void> {
  const struck = lastCreditDay(ctx.today);
  const closedOn = fund.offeringClosedAt && dateOf(fund.offeringClosedAt);
  const until = closedOn && closedOn < struck ? closedOn : struck;
  await creditFlow(ctx, fund, false, until);
  if (closedOn) await creditFlow(ctx, fund, true, until);
}

/** On the first trading day of a new quarter's interest: the funds that held subscription cash in the last one. */
export async function fundsEarningInterest({ tx, today, calendar }: DayContext): Promise<Fund[]> {
  const struck = lastCreditDay(today);
  if (calendar.addTradingDays(today, -1) >= struck) return [];
  const quarterStart = lastCreditDay(addCalendarDays(struck, -1));
  return loadFunds(
    tx,
    and(isNotNull(funds.offering), or(isNull(funds.offeringClosedAt), gt(funds.offeringClosedAt, quarterStart))),
  );
}
