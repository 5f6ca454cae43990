import { and, eq, isNotNull, isNull, lt, or, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { literal } from "@/db/expressions";
import { etfs } from "@/db/schema/etf";
import { etfOfferings, etfSubscriptions } from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { etfOfferingOutcomes } from "@/lib/rulebooks/etf-offering/choices";
import { t } from "@/lib/text";
import { interestOn, isCreditDay, lastCreditDay, ratePeriods } from "@/server/clearing/intake/subscription-rules";
import type { IsoDate } from "@/server/engine/dates";
import { BANK_ACCOUNT, ESCROW_ACCOUNT, type Instruction, payCash } from "@/server/engine/instruction";
import { Dec, fromUnits, minUnits, sumUnits, toUnits, type Units, yuanText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Step } from "@/server/platform/timetable/timetable";
import { settlementAccount, telephone } from "@/server/platform/validation/codes";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { reserveOf } from "@/server/rulebooks/etf/funds/funds";
import { PROCEEDS_TIME } from "@/server/rulebooks/etf/hours";
import { loadAccount } from "@/server/rulebooks/etf-offering/in-kind/load-account";
import {
  dayOf,
  type EtfOffering,
  loadOfferings,
  takes,
  updateOffering,
} from "@/server/rulebooks/etf-offering/offering";
import { isDone, offeringForm, onDay, type When } from "@/server/rulebooks/etf-offering/timeline/milestone";
import { cashAccountsForm, cashApplicationDue } from "@/server/rulebooks/etf-offering/timeline/preparation";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";
import { postAll } from "@/server/settlement/ledger";
import { showProceeds } from "./shown";

const article = etfGuide("2.2.3");
type Subscription = typeof etfSubscriptions.$inferSelect;
/** The online subscriptions' cash is paid over to the fund on L+3. */
export const PROCEEDS_DAY = 3;
export const isOnline = (offering: EtfOffering): boolean => takes(offering, "online_cash");

export const validSubscriptions = ({ tx }: DepositoryContext, { id }: EtfOffering): Promise<Subscription[]> =>
  tx
    .select()
    .from(etfSubscriptions)
    .where(and(eq(etfSubscriptions.etfId, id), anyOf(etfSubscriptions.status, ["paid", "registered"])))
    .orderBy(etfSubscriptions.id);

/** An order earns interest from the day that its cash was collected (N+1) up to the day before `until`. */
export function interestUntil(
  { depositRates, interestRate }: EtfOffering,
  { validAmount, dueOn }: Pick<Subscription, "validAmount" | "dueOn">,
  until: IsoDate,
): Units {
  const periods = ratePeriods({ official: depositRates, filed: interestRate }, dueOn, until);
  return interestOn([{ amount: new Dec(validAmount ?? 0), periods }]);
}

/**
 * An order's interest up to L+3, as it was worked out with the last day's ratio. Shares are issued for that figure, so
 * it stands even if the rate or the calendar changes in the day that is left.
 */
export const finalInterest = ({ interest }: Pick<Subscription, "interest">): Units => toUnits(interest ?? "0");

/** One instruction for each reserve that is owed anything, for the sum of its orders' refunds. */
export function refundsOf(
  { code }: EtfOffering,
  from: number,
  refunds: { cashAccountId: number; amount: Units }[],
): Instruction[] {
  const owed = refunds.filter(({ amount }) => amount > 0n);
  const byReserve = groupBy(owed, ({ cashAccountId }) => cashAccountId);
  return [...byReserve].map(([to, ofReserve]) => ({
    kind: "etf.refund",
    reference: code,
    legs: payCash({ from, to, amount: sumUnits(ofReserve.map(({ amount }) => amount)) }),
  }));
}

export const cashTransferForm = offeringForm({
  key: "etf.cash_transfer",
  title: t("网上发售认购资金划款申请", "Apply for the subscription cash"),
  article,
  by: "manager",
  isCosigned: true,
  due: cashApplicationDue,
  applies: isOnline,
  after: [cashAccountsForm],
  fields: form({
    account: settlementAccount({ pick: "cashAccount", label: t("收款备付金账户", "Reserve that receives the cash") }),
    contactName: valid.text(),
    telephone: telephone(),
  }),
  async effect(ctx, offering, { data }) {
    const reserve = await loadAccount(ctx, reserveOf(offering));
    requireSame(data.account, reserve.number, "account");
    const day = dayOf(ctx, offering, PROCEEDS_DAY);
    await showProceeds(ctx, offering, day);
    if (offering.lastDayRatio) await payProceeds(ctx, offering);
    return t(
      `有效认购资金自 ${day} 起划入 ${data.account}。`,
      `The valid subscriptions go to ${data.account} from ${day}.`,
    );
  },
});

export const proceedsDue: When = onDay(PROCEEDS_DAY, PROCEEDS_TIME);

/**
 * Pays the valid subscriptions out of escrow to the fund, unless that is done or not yet due. The caller has checked
 * that both the application for the cash and the last day's ratio are approved.
 */
export async function payProceeds(ctx: DepositoryContext, offering: EtfOffering): Promise<void> {
  if (offering.proceedsPaidAt || ctx.now < proceedsDue(ctx, offering)) return;
  const orders = await validSubscriptions(ctx, offering);
  const amount = totalOf(orders, "validAmount");
  if (amount > 0n)
    await postAll(ctx, [
      {
        kind: "etf.subscription",
        reference: offering.code,
        legs: payCash({ from: ESCROW_ACCOUNT, to: reserveOf(offering), amount }),
      },
    ]);
  await updateOffering(ctx, offering, { proceedsPaidAt: ctx.now });
  await creditInterest(ctx, offering);
  const message = t(
    `${offering.code} 的网上认购资金 ${yuanText(amount)} 元已划付。`,
    `The online subscriptions to ${offering.code}, ${yuanText(amount)}, are paid over.`,
  );
  await notify(
    ctx,
    [offering.managerOrgId, offering.custodianOrgId].map((orgId) => ({
      orgId,
      message,
      page: linkTo("cash", { tab: "statement" }),
    })),
  );
}

/**
 * The bank credits interest once a quarter, so the fund may get its interest in parts. This pays what had accrued by
 * the bank's latest credit day, less what the fund has already had.
 */
async function creditInterest(ctx: DepositoryContext, offering: EtfOffering): Promise<void> {
  const creditDay = lastCreditDay(ctx.today);
  const isAllStruck = creditDay >= dayOf(ctx, offering, PROCEEDS_DAY);
  const struck = (order: Subscription): Units =>
    isAllStruck ? finalInterest(order) : minUnits(finalInterest(order), interestUntil(offering, order, creditDay));
  const orders = await validSubscriptions(ctx, offering);
  const total = sumUnits(orders.map(struck));
  const amount = total - toUnits(offering.interestCredited);
  if (amount <= 0n) return;
  await postAll(ctx, [
    {
      kind: "etf.interest",
      reference: offering.code,
      legs: payCash({ from: BANK_ACCOUNT, to: reserveOf(offering), amount }),
    },
  ]);
  await updateOffering(ctx, offering, { interestCredited: fromUnits(total) });
}

export const proceedsStep: Step = {
  key: "etf.proceeds",
  label: t("划付 ETF 认购资金与利息", "Pay ETF subscription cash and its interest over"),
  at: PROCEEDS_TIME,
  phase: "gross_settlement",
  alsoOn: isCreditDay,
  roles: [],
  async run(ctx) {
    const totalInterest = sql`(
      select sum(${etfSubscriptions.interest}) from ${etfSubscriptions} where ${etfSubscriptions.etfId} = ${etfs.id}
    )`;
    const isOwed = or(isNull(etfOfferings.proceedsPaidAt), lt(etfOfferings.interestCredited, totalInterest));
    const hasNotFailed = sql`${etfOfferings.outcome} is distinct from ${literal(etfOfferingOutcomes, "failed")}`;
    const due = await loadOfferings(ctx, and(isNotNull(etfOfferings.lastDayRatio), hasNotFailed, isOwed));
    for (const offering of due) {
      if (!isDone(offering, cashTransferForm.key)) continue;
      if (offering.proceedsPaidAt) await creditInterest(ctx, offering);
      else await payProceeds(ctx, offering);
    }
    return { processed: due.length, failed: 0 };
  },
};
