import { and, eq, gt, isNotNull, isNull, lte, type SQL, sql } from "drizzle-orm";
import { anyOf, copyRows } from "@/db/bulk";
import { balances } from "@/db/schema/ledger";
import { funds } from "@/db/schema/lof";
import { dividendChoices, dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { deliver, type Instruction, ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { fromUnits, roundHalfUp, sumUnits, toDec, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_END, DIVIDEND_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { participantRoles } from "@/server/register/accounts/settlement-accounts";
import { followDesignations, payFromEscrow } from "@/server/register/entitlements/payees";
import { fundLabel } from "@/server/register/shown/fund-label";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { undelivered } from "@/server/settlement/commitments/record";
import { postAll } from "@/server/settlement/ledger";
import { payPassThrough } from "./dedicated";

import { type Dividend, fundingLead, unfundedKey } from "./dividend";

type Paying = { dividend: Dividend; fund: Pick<Fund, "id" | "code" | "shortName" | "market" | "managerOrgId"> };

const dividendsThatAre = ({ tx }: DayContext, status: Dividend["status"], also?: SQL): Promise<Paying[]> =>
  tx
    .select({ dividend: dividends, fund: funds })
    .from(dividends)
    .innerJoin(funds, eq(funds.id, dividends.fundId))
    .where(and(eq(dividends.status, status), also))
    .orderBy(dividends.id);

/** §8.1: records the holders in every register at the end of the record date. Each account's amount is rounded half-up to the fen. */
async function recordHolders(ctx: DepositoryContext, { dividend, fund }: Paying): Promise<void> {
  const { tx } = ctx;
  // A buyer gets its shares even if the seller fails to deliver them. They must earn only once, so the seller's do not count.
  const shares = sql<string>`${balances.balance} - ${undelivered(ctx, balances)}`;
  const holders = await tx
    .select({
      accountId: accounts.id,
      orgId: sql<number>`${accounts.orgId}`,
      account: accounts.number,
      subAccount: accounts.subAccount,
      shares,
      method: dividendChoices.method,
    })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .leftJoin(dividendChoices, and(eq(dividendChoices.accountId, accounts.id), eq(dividendChoices.fundId, fund.id)))
    .where(and(eq(balances.assetId, fund.id), gt(shares, "0"), isNotNull(accounts.orgId)))
    .orderBy(accounts.id);
  const rows = holders.map(({ method, ...holder }) => {
    const amount = fromUnits(roundHalfUp(toDec(toUnits(holder.shares)).times(dividend.perShare)));
    return {
      ...holder,
      dividendId: dividend.id,
      amount,
      method: method ?? "cash",
      reinvestedShares: "0",
      cashAmount: method === "reinvest" ? "0" : amount,
    };
  });
  await copyRows(tx, dividendEntitlements, rows);
  const totalOf = (column: "amount" | "cashAmount"): string =>
    fromUnits(sumUnits(rows.map((row) => toUnits(row[column]))));
  await tx
    .update(dividends)
    .set({ status: "recorded", total: totalOf("amount"), cashTotal: totalOf("cashAmount") })
    .where(eq(dividends.id, dividend.id));
  const name = fundLabel(fund);
  const cash = withSeparators(totalOf("cashAmount"));
  const message = t(
    `${name.zh}权益登记完成，请划入现金红利 ${cash} 元。`,
    `The holders of ${name.en} are recorded. Fund the cash dividend of ${cash}.`,
  );
  await notify(ctx, [{ orgId: fund.managerOrgId, message, page: linkTo("dividends") }]);
}

/** Raises an exception for each dividend whose cash should be in by now. Returns how many there are. */
async function reportUnfunded(ctx: DepositoryContext): Promise<number> {
  const { today, calendar } = ctx;
  const unfunded = await dividendsThatAre(ctx, "recorded");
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
  const funded = await dividendsThatAre(ctx, "funded");
  const cleared = funded.filter(({ dividend }) => dividend.paymentDate <= calendar.next(today));
  for (const { dividend, fund } of cleared) {
    await tx.update(dividends).set({ status: "cleared" }).where(eq(dividends.id, dividend.id));
    const keepers = await tx
      .selectDistinct({ orgId: dividendEntitlements.orgId })
      .from(dividendEntitlements)
      .where(eq(dividendEntitlements.dividendId, dividend.id));
    const name = fundLabel(fund);
    const message = t(
      `${name.zh}的红利已清算，将于 ${dividend.paymentDate} 发放。`,
      `The dividend of ${name.en} is cleared, to be paid on ${dividend.paymentDate}.`,
    );
    await notify(
      ctx,
      keepers.map(({ orgId }) => ({ orgId, message, page: linkTo("dividends", { tab: "entitlements" }) })),
    );
  }
  return cleared.length;
}

async function endOfDay(ctx: DepositoryContext): Promise<StepCounts> {
  const recorded = await dividendsThatAre(ctx, "announced", lte(dividends.recordDate, ctx.today));
  for (const paying of recorded) await recordHolders(ctx, paying);
  const late = await reportUnfunded(ctx);
  const cleared = await clearFunded(ctx);
  return { processed: recorded.length + cleared, failed: late };
}

/** What cannot be paid stays in escrow, without interest, and is tried again each morning (2019 guide, chapter 9). */
async function payWhatIsDue(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today, now } = ctx;
  const paying = await tx
    .update(dividends)
    .set({ status: "paid" })
    .where(and(eq(dividends.status, "cleared"), lte(dividends.paymentDate, today)))
    .returning();
  for (const dividend of paying) await payPassThrough(ctx, dividend);
  await followDesignations(tx, dividendEntitlements);
  const due = await tx
    .select({
      entitlement: dividendEntitlements,
      assetId: funds.id,
      reference: sql<string>`${funds.code} || '/' || ${dividends.recordDate}`,
    })
    .from(dividendEntitlements)
    .innerJoin(dividends, eq(dividends.id, dividendEntitlements.dividendId))
    .innerJoin(funds, eq(funds.id, dividends.fundId))
    .where(and(isNull(dividendEntitlements.paidAt), eq(dividends.status, "paid")))
    .orderBy(dividendEntitlements.id);
  if (due.length === 0) return { processed: 0, failed: 0 };

  const payable = await payFromEscrow(
    ctx,
    due.map((item) => ({
      ...item,
      kind: "lof.dividend",
      accountId: item.entitlement.accountId,
      amount: toUnits(item.entitlement.cashAmount),
    })),
  );
  const reinvestments: Instruction[] = [];
  for (const { entitlement, assetId, reference } of payable) {
    const quantity = toUnits(entitlement.reinvestedShares);
    if (quantity <= 0n) continue;
    const lot = { origin: "purchase", registeredOn: today } as const;
    const legs = deliver({ from: ISSUE_ACCOUNT, to: entitlement.accountId, assetId, quantity, lot });
    reinvestments.push({ kind: "lof.reinvestment", reference, legs });
  }
  await postAll(ctx, reinvestments);
  await tx
    .update(dividendEntitlements)
    .set({ paidAt: now })
    .where(
      anyOf(
        dividendEntitlements.id,
        payable.map(({ entitlement }) => entitlement.id),
      ),
    );

  return { processed: payable.length, failed: due.length - payable.length };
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
    key: "lof.dividends",
    label: t("权益登记与红利清算", "Record holders and clear dividends"),
    at: DAY_END,
    phase: "entitlements",
    roles: ["manager"],
    run: endOfDay,
  },
];
