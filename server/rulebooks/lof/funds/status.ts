import { isDeepStrictEqual } from "node:util";
import { and, eq, gt } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { fundStatusChanges } from "@/db/schema/lof";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { type FundStatus, fundStatuses, transferGates } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { joinTexts, type Reply, type Text, t } from "@/lib/text";
import { addCalendarDays, dateOf, type IsoDate, inForce, type Moment } from "@/server/engine/dates";
import { notify } from "@/server/platform/access/inbox";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { momentOf, type Step } from "@/server/platform/timetable/timetable";
import { securityCode } from "@/server/platform/validation/codes";
import { farAhead } from "@/server/platform/validation/doubts/dates";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import { allows, statusOn } from "@/server/rulebooks/lof/dealing/rules";
import { STATUS_TIME, sellerRoles } from "@/server/rulebooks/lof/hours";
import {
  type Fund,
  fundAnd,
  isSelling,
  isSuspendedOn,
  loadFunds,
  managedFund,
  sharesInIssue,
  standingSuspension,
} from "./funds";
import { pendingBusinessOf, requireNothingPending, terminationArticle } from "./termination";

// A manager cannot send "offering": that status follows from the dates of the offering period.
const { offering: _offering, ...sendable } = fundStatuses;
export const sendableStatuses = sendable;

export const statusFields = form({
  fund: securityCode({ pick: "ownFund" }),
  status: valid.choice(sendableStatuses),
  transfers: valid.choice(transferGates, { hint: t("不填则不变", "Unchanged, if left empty") }).optional(),
  effectiveFrom: valid.date(),
});

type Change = { status: FundStatus; transfersOpen: boolean; effectiveFrom: IsoDate; byApplication: boolean };

type Sent = { status?: FundStatus; transfers?: keyof typeof transferGates; effectiveFrom: IsoDate };

type Gates = Pick<Change, "status" | "transfersOpen">;

const SUSPENDED: Gates = { status: "stopped", transfersOpen: false };

/** What the manager lets through on a day: orders, by its status, and transfers. */
const managersGatesOn = (fund: Fund, date: IsoDate): Gates => ({
  status: statusOn(fund, date),
  transfersOpen: inForce(fund.statuses, date)?.transfersOpen ?? false,
});

const unlessSuspended = (gates: Gates, isSuspended: boolean): Gates =>
  isSuspended && gates.status !== "terminated" ? SUSPENDED : gates;

/** What a fund lets through on a day: what its manager does, unless the operator has suspended it. */
export const gatesOn = (fund: Fund, date: IsoDate): Gates =>
  unlessSuspended(managersGatesOn(fund, date), isSuspendedOn(fund, date));

/** As `gatesOn`, but as things stood just before one moment. A later suspension, or its lifting, does not change it. */
export function gatesAt(fund: Fund, moment: Moment): Gates {
  const wasSuspended = fund.suspensions.some(
    ({ suspendedAt, resumedAt }) => suspendedAt < moment && (resumedAt === null || resumedAt >= moment),
  );
  return unlessSuspended(managersGatesOn(fund, dateOf(moment)), wasSuspended);
}

/** A status or a transfer gate that is not sent keeps the value that it would have had on that day. */
export function changeOf(fund: Fund, { status, transfers, effectiveFrom }: Sent, byApplication: boolean): Change {
  const current = managersGatesOn(fund, effectiveFrom);
  return {
    status: status ?? current.status,
    transfersOpen: transfers ? transfers === "open" : current.transfersOpen,
    effectiveFrom,
    byApplication,
  };
}

export function statusText(fund: Fund, { status, transfersOpen, effectiveFrom }: Omit<Change, "byApplication">): Text {
  const sent = t(
    `${fundLabel(fund).zh}自 ${effectiveFrom} 起为“${fundStatuses[status].zh}”，转托管${transfersOpen ? "开放" : "暂停"}。`,
    `From ${effectiveFrom}, the status of ${fundLabel(fund).en} is "${fundStatuses[status].en}". Transfers are ${transfersOpen ? "open" : "suspended"}.`,
  );
  if (!standingSuspension(fund) || status === "terminated") return sent;
  const overruled = t(
    "但在运营方解除暂停之前，该基金不办理业务。",
    "But it stays stopped until the operator lifts its suspension.",
  );
  return joinTexts([sent, overruled], " ");
}

function requireChangeable(ctx: DayContext, fund: Fund, { status, effectiveFrom }: Change): void {
  const field = "effectiveFrom";
  ctx.calendar.requireTradingDay(effectiveFrom, field);
  const due = momentOf(ctx, STATUS_TIME, effectiveFrom);
  if (ctx.now >= due) {
    throw new Refusal(
      "TOO_LATE",
      t(`${effectiveFrom} 的状态须在 ${due} 前发送。`, `The status of ${effectiveFrom} was due before ${due}.`),
      { field, article: lofGuide2024("6.1.2") },
    );
  }
  if (fund.offeringEnd && effectiveFrom <= fund.offeringEnd) {
    throw new Refusal(
      "FUND_ON_OFFER",
      t(
        `募集期至 ${fund.offeringEnd} 止，如需提前结束请申请变更募集期。`,
        `The offering runs until ${fund.offeringEnd}. Apply to change its period to end it sooner.`,
      ),
      { field, article: lofGuide2024("4.1.3") },
    );
  }
  if (
    fund.offering &&
    status !== "stopped" &&
    status !== "terminated" &&
    !(fund.offeringClosedAt && fund.outcome === "succeeded")
  ) {
    throw new Refusal(
      "NOT_REGISTERED",
      t("认购份额登记完成后才能开放。", "It opens only once its subscriptions are registered."),
      { field: "status", article: lofGuide2024("4.2.3") },
    );
  }
  const before = statusOn(fund, addCalendarDays(effectiveFrom, -1));
  if (before === "terminated" && status !== "terminated")
    throw new Refusal("FUND_TERMINATED", t("该基金已终止。", "The fund has been terminated."), { field: "fund" });
}

type Remains = { pending: Text | undefined; hasHolders: boolean };

/** It takes the privilege, since a manager sees neither the issue account nor all of other firms' business in its fund. */
async function remainsOf(ctx: DepositoryContext, fund: Fund): Promise<Remains> {
  const pending = await pendingBusinessOf(ctx, fund);
  const shares = await sharesInIssue(ctx.tx, fund);
  return { pending, hasHolders: shares > 0n };
}

/**
 * A status alone can terminate only an empty fund, such as a failed offering whose refunds are paid. A fund with holders
 * applies through `terminationForm`.
 */
async function requireEmpty(ctx: DayContext, fund: Fund): Promise<void> {
  const { pending, hasHolders } = await unsafeAsDepository(ctx, (depository) => remainsOf(depository, fund));
  requireNothingPending(pending);
  if (!hasHolders && statusOn(fund, ctx.today) === "stopped") return;
  throw new Refusal(
    "APPLICATION_REQUIRED",
    t(
      "只有已停止交易且没有持有人的基金可以直接终止，其余请申请退出登记。",
      "Only a stopped fund with no holders ends this way. Any other applies to be deregistered.",
    ),
    { field: "status", article: terminationArticle },
  );
}

export function showStatusChange(
  { effect, today }: DayContext,
  fund: Fund,
  { status, transfersOpen, effectiveFrom }: Change,
): void {
  const before = managersGatesOn(fund, effectiveFrom);
  const gate = (isOpen: boolean): Text => (isOpen ? transferGates.open : transferGates.suspended);
  effect.change(terms.status, fundStatuses[before.status], fundStatuses[status]);
  effect.change(terms.transfers, gate(before.transfersOpen), gate(transfersOpen));
  effect.fact(terms.effectiveFrom, effectiveFrom);
  effect.doubt(farAhead(today, effectiveFrom, terms.effectiveFrom, "effectiveFrom"));
}

export async function changeStatus(ctx: DayContext, fund: Fund, change: Change): Promise<void> {
  requireChangeable(ctx, fund, change);
  const { status, transfersOpen, byApplication, effectiveFrom } = change;
  if (status === "terminated") await requireEmpty(ctx, fund);
  const ofFund = eq(fundStatusChanges.fundId, fund.id);
  await ctx.tx
    .insert(fundStatusChanges)
    .values({ fundId: fund.id, ...change })
    .onConflictDoUpdate({
      target: [fundStatusChanges.fundId, fundStatusChanges.effectiveFrom],
      set: { status, transfersOpen, byApplication },
    });
  // Termination is final, whatever had been sent for later days.
  if (status === "terminated")
    await ctx.tx
      .update(fundStatusChanges)
      .set({ status })
      .where(and(ofFund, gt(fundStatusChanges.effectiveFrom, effectiveFrom)));
}

/** §6.1.2. A listed Shanghai fund cannot suspend or resume this way: that takes an application (2019 guide, chapter 4). */
export async function sendStatus(ctx: DayContext, fund: Fund, sent: Sent): Promise<void> {
  const change = changeOf(fund, sent, false);
  const current = managersGatesOn(fund, sent.effectiveFrom);
  showStatusChange(ctx, fund, change);
  const byApplicationOnly = fund.market === "SH" && fund.listed;
  const transfersChange = current.transfersOpen !== change.transfersOpen;
  const isRepeat = current.status === change.status && !transfersChange;
  // A repeat of what is in force is ignored in two cases. Where changes need an application, storing it could override
  // one that takes effect on an earlier day. And once the day's status has gone out, it would be refused as late.
  if (isRepeat && (byApplicationOnly || ctx.now >= momentOf(ctx, STATUS_TIME, sent.effectiveFrom))) return;
  const purchasesChange = allows(current.status, "purchase") !== allows(change.status, "purchase");
  const redemptionsChange = allows(current.status, "redemption") !== allows(change.status, "redemption");
  if (byApplicationOnly && (transfersChange || purchasesChange || redemptionsChange)) {
    throw new Refusal(
      "APPLICATION_REQUIRED",
      t(
        "已上市的上证 LOF 暂停或恢复申购、赎回、转托管，须于两个交易日前的 14:00 前提交申请。",
        "A listed Shanghai fund suspends or resumes by application, before 14:00 two trading days ahead.",
      ),
      { field: "status", article: lofGuide2019(4) },
    );
  }
  await changeStatus(ctx, fund, change);
}

export async function setStatus(
  ctx: ActorContext,
  { fund: code, ...sent }: z.output<typeof statusFields>,
): Promise<Reply> {
  const fund = await managedFund(ctx.tx, ctx.actor.orgId, code);
  ctx.effect.about(fundAnd(fund, sent.effectiveFrom));
  await sendStatus(ctx, fund, sent);
  return { message: statusText(fund, changeOf(fund, sent, false)), warning: standingSuspension(fund) !== undefined };
}

export const statusStep: Step = {
  key: "lof.status",
  label: t("向销售机构发布基金状态", "Send fund status to distributors"),
  at: STATUS_TIME,
  phase: "notices",
  roles: ["manager", ...sellerRoles],
  async run(ctx) {
    const { today } = ctx;
    const all = await loadFunds(ctx.tx);
    const changed = all.filter(
      (fund) =>
        !isDeepStrictEqual(managersGatesOn(fund, today), managersGatesOn(fund, ctx.calendar.addTradingDays(today, -1))),
    );
    const notices = changed.flatMap((fund) => {
      const message = statusText(fund, { ...managersGatesOn(fund, today), effectiveFrom: today });
      return [...fund.distributors.keys()]
        .filter((orgId) => isSelling(fund, orgId, today))
        .map((orgId) => ({ orgId, message, page: linkTo("funds") }));
    });
    await notify(ctx, notices);
    return { processed: all.length, failed: 0 };
  },
};
