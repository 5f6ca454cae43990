import { ne, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { entitlements } from "@/db/schema/corporate-actions";
import { etfSubscriptions, offlineShares } from "@/db/schema/etf-offering";
import { accounts } from "@/db/schema/register";
import type { Role } from "@/lib/choices";
import { present } from "@/lib/refusal";
import type { milestoneStates } from "@/lib/rulebooks/etf-offering/choices";
import type { Text } from "@/lib/text";
import { addCalendarDays, dateOf, earlierOf, type IsoDate, inForce, laterOf, type Moment } from "@/server/engine/dates";
import {
  type ActorContext,
  type DayContext,
  type DepositoryContext,
  isOperator,
} from "@/server/platform/context/context";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { etfsOf } from "@/server/rulebooks/etf/funds/funds";
import { proceedsDue } from "@/server/rulebooks/etf-offering/cash/proceeds";
import { incomeMilestone } from "@/server/rulebooks/etf-offering/in-kind/income-transfer";
import {
  dayOf,
  type EtfOffering,
  findOffering,
  retainedCashOf,
  spansMarkets,
} from "@/server/rulebooks/etf-offering/offering";
import { milestones } from "./forms";
import { appliesTo, isDone, type Milestone, missingBefore, obstacleTo } from "./milestone";

export type TimelineStep = Pick<Milestone, "key" | "title" | "article" | "by"> & {
  kind: "form" | "confirmation";
  /** "L+1", or nothing for a day before L. */
  day: string | undefined;
  due: Moment;
  isOptional: boolean;
  state: keyof typeof milestoneStates;
  /** Whether it can be done, or done again, now. */
  isOpen: boolean;
  missing: Text[];
  /** The step's latest application, if the reader is the operator, its applicant or its co-signer. */
  applicationId: number | undefined;
};

function dayName(ctx: DayContext, offering: EtfOffering, date: IsoDate): string | undefined {
  if (date < offering.endsOn) return undefined;
  let days = 0;
  while (dayOf(ctx, offering, days) < date) days += 1;
  return days === 0 ? "L" : `L+${days}`;
}

function stepOf(ctx: ActorContext, offering: EtfOffering, milestone: Milestone): TimelineStep {
  const { key, title, article, by, optional = false, repeatsUntil } = milestone;
  const latest = offering.filed.find(({ form }) => form === key);
  const due = milestone.due(ctx, offering);
  // Income can come in at any time. While some is waiting, its step is open again, even if it has been done before or
  // the fund is registered. So the obstacles are looked for as if neither had happened.
  const isIncomeWaiting = milestone === incomeMilestone && offering.hasIncome && offering.outcome !== "failed";
  const supposed = isIncomeWaiting
    ? { ...offering, outcome: null, filed: offering.filed.filter(({ form }) => form !== key) }
    : offering;
  const isOpen = !obstacleTo(ctx, supposed, milestone);

  function stateOf(): TimelineStep["state"] {
    const status = latest?.status;
    const isInReview = status === "cosigning" || status === "submitted" || status === "returned";
    if (isInReview && (!offering.outcome || isIncomeWaiting)) return status;
    if (isIncomeWaiting) return isOpen ? "pending" : "ahead";
    if (isDone(offering, key)) return "done";
    const isPastDue = due <= ctx.now;
    const isSuperseded = repeatsUntil !== undefined && isDone(offering, repeatsUntil);
    if (offering.outcome || isSuperseded || (optional && isPastDue)) return "skipped";
    if (isPastDue) return "overdue";
    return isOpen ? "pending" : "ahead";
  }

  return {
    key,
    title,
    article,
    by,
    due,
    isOpen,
    isOptional: optional,
    state: stateOf(),
    day: dayName(ctx, offering, dateOf(due)),
    kind: "showList" in milestone ? "confirmation" : "form",
    missing: missingBefore(offering, milestone).map((earlier) => earlier.title),
    applicationId: isOperator(ctx.actor) || latest?.orgIds.includes(ctx.actor.orgId) ? latest?.id : undefined,
  };
}

export const stepsOf = (ctx: ActorContext, offering: EtfOffering): TimelineStep[] =>
  milestones
    .filter((milestone) => appliesTo(offering, milestone) || isDone(offering, milestone.key))
    .map((milestone) => stepOf(ctx, offering, milestone))
    .sort((left, right) => dateOf(left.due).localeCompare(dateOf(right.due)));

export type OfferingDetail = Pick<
  EtfOffering,
  | "code"
  | "name"
  | "shortName"
  | "type"
  | "startsOn"
  | "endsOn"
  | "methods"
  | "issuePrice"
  | "interestRate"
  | "filingNo"
  | "lastDayRatio"
  | "proceedsPaidAt"
  | "outcome"
> & {
  /** The official rate that its cash earns, or last earned. It applies in place of `interestRate`. */
  depositRate: string | undefined;
  steps: TimelineStep[];
  spansMarkets: boolean;
  proceedsDue: Moment;
  accounts: Record<"subscription" | "reserve" | "shenzhen" | "shenzhenUnit" | "shanghai", string | undefined>;
  figures: Record<"online" | "interest" | "interestShares" | "offline" | "total" | "income", string>;
};

/** The totals of an offering, over every firm's subscriptions. */
async function loadFigures({ tx }: DepositoryContext, offering: EtfOffering): Promise<OfferingDetail["figures"]> {
  const [figures] = await tx.execute<OfferingDetail["figures"]>(sql`
    select
      trunc(online.shares)::text as online,
      online.interest::text as interest,
      trunc(online.interest_shares)::text as "interestShares",
      trunc(offline.shares)::text as offline,
      trunc(online.shares + online.interest_shares + offline.shares)::text as total,
      income.cash::text as income
    from (
      select
        coalesce(sum(coalesce(${etfSubscriptions.validShares}, ${etfSubscriptions.shares}))
          filter (where ${ne(etfSubscriptions.status, "refunded")}), 0) as shares,
        coalesce(sum(${etfSubscriptions.interest}), 0.00) as interest,
        coalesce(sum(${etfSubscriptions.interestShares}), 0) as interest_shares
      from ${etfSubscriptions}
      where ${etfSubscriptions.etfId} = ${offering.id}
    ) as online, (
      select coalesce(sum(${offlineShares.shares}), 0) as shares
      from ${offlineShares}
      where ${offlineShares.etfId} = ${offering.id}
    ) as offline, (
      select coalesce(sum(${entitlements.amount}), 0.00) as cash
      from ${entitlements}
      where ${retainedCashOf(offering)}
    ) as income`);
  return present(figures, "an offering's figures");
}

async function loadAccountNumbers(
  { tx }: DepositoryContext,
  offering: EtfOffering,
): Promise<OfferingDetail["accounts"]> {
  const { subscriptionAccountId, cashAccountId, shenzhenAccountId, shanghaiAccountId } = offering;
  const ids = [subscriptionAccountId, cashAccountId, shenzhenAccountId, shanghaiAccountId].filter((id) => id !== null);
  const opened = await selectAccounts(tx, anyOf(accounts.id, ids));
  const find = (accountId: number | null): Account | undefined => opened.find(({ id }) => id === accountId);
  return {
    subscription: find(subscriptionAccountId)?.number,
    reserve: find(cashAccountId)?.number,
    shenzhen: find(shenzhenAccountId)?.number,
    shenzhenUnit: find(shenzhenAccountId)?.subAccount,
    shanghai: find(shanghaiAccountId)?.number,
  };
}

function officialRateOf(ctx: DayContext, offering: EtfOffering): string | undefined {
  const lastEarningDay = addCalendarDays(dateOf(proceedsDue(ctx, offering)), -1);
  return inForce(offering.depositRates, earlierOf(laterOf(ctx.today, offering.startsOn), lastEarningDay))?.rate;
}

export async function offeringDetail(ctx: ActorContext, role: Role, fund: string): Promise<OfferingDetail> {
  const offering = await findOffering(ctx, fund, etfsOf(ctx.actor, role));
  // The manager and the custodian are both shown the fund's account numbers and totals, though neither may read all
  // the rows behind them.
  const { accountNumbers, figures } = await unsafeAsDepository(ctx, async (depository) => ({
    accountNumbers: await loadAccountNumbers(depository, offering),
    figures: await loadFigures(depository, offering),
  }));
  return {
    code: offering.code,
    name: offering.name,
    shortName: offering.shortName,
    type: offering.type,
    startsOn: offering.startsOn,
    endsOn: offering.endsOn,
    methods: offering.methods,
    issuePrice: offering.issuePrice,
    interestRate: offering.interestRate,
    depositRate: officialRateOf(ctx, offering),
    filingNo: offering.filingNo,
    lastDayRatio: offering.lastDayRatio,
    proceedsPaidAt: offering.proceedsPaidAt,
    outcome: offering.outcome,
    steps: stepsOf(ctx, offering),
    spansMarkets: spansMarkets(offering),
    proceedsDue: proceedsDue(ctx, offering),
    accounts: accountNumbers,
    figures,
  };
}
