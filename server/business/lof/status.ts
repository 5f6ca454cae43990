import { and, eq, gt } from "drizzle-orm";
import type { z } from "zod";
import { fundStatusChanges, funds } from "@/db/schema/lof";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { type FundStatus, fundStatuses } from "@/lib/lof-choices";
import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { notify } from "@/server/access/inbox";
import type { ActorContext, DayContext } from "@/server/context/context";
import { addCalendarDays, type IsoDate } from "@/server/engine/dates";
import { momentOf, type Step } from "@/server/timetable/timetable";
import { securityCode } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { type Fund, fundLabel, isSelling, loadFunds, managedFund, unknownFund } from "./funds";
import { STATUS_TIME, sellerRoles } from "./hours";
import { allows, statusOn } from "./rules";

// The offering period sets that status; nobody sends it.
const { offering: _offering, ...sendable } = fundStatuses;
export const sendableStatuses = sendable;

export const statusFields = form({
  fund: securityCode({ pick: "ownFund" }),
  status: v.choice(sendableStatuses),
  effectiveFrom: v.date(),
});

type Change = { status: FundStatus; effectiveFrom: IsoDate; byApplication: boolean };

export const statusText = (fund: Fund, { status, effectiveFrom }: Omit<Change, "byApplication">): Text =>
  t(
    `${fundLabel(fund).zh}自 ${effectiveFrom} 起为“${fundStatuses[status].zh}”。`,
    `From ${effectiveFrom}, the status of ${fundLabel(fund).en} is "${fundStatuses[status].en}".`,
  );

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
  const before = statusOn(fund, addCalendarDays(effectiveFrom, -1));
  if (before === "terminated" && status !== "terminated")
    throw new Refusal("FUND_TERMINATED", t("该基金已终止。", "The fund has been terminated."), { field: "fund" });
}

export async function changeStatus(ctx: DayContext, fund: Fund, change: Change): Promise<void> {
  requireChangeable(ctx, fund, change);
  const { status, byApplication, effectiveFrom } = change;
  const ofFund = eq(fundStatusChanges.fundId, fund.id);
  await ctx.tx
    .insert(fundStatusChanges)
    .values({ fundId: fund.id, ...change })
    .onConflictDoUpdate({
      target: [fundStatusChanges.fundId, fundStatusChanges.effectiveFrom],
      set: { status, byApplication },
    });
  // Termination is final, whatever had been sent for later days.
  if (status === "terminated")
    await ctx.tx
      .update(fundStatusChanges)
      .set({ status })
      .where(and(ofFund, gt(fundStatusChanges.effectiveFrom, effectiveFrom)));
}

/** §6.1.2. A listed Shanghai fund cannot suspend or resume this way: that takes an application (2019 guide, chapter 4). */
export async function sendStatus(
  ctx: DayContext,
  fund: Fund,
  status: FundStatus,
  effectiveFrom: IsoDate,
): Promise<void> {
  const change = { status, effectiveFrom, byApplication: false };
  const current = statusOn(fund, effectiveFrom);
  const byApplicationOnly = fund.market === "SH" && fund.listed;
  // Repeating the status is no fault once its day has begun, and must not pre-empt an application.
  if (current === status && (byApplicationOnly || ctx.now >= momentOf(ctx, STATUS_TIME, effectiveFrom))) return;
  const gatesChange = (["purchase", "redemption"] as const).some(
    (type) => allows(current, type) !== allows(status, type),
  );
  if (byApplicationOnly && gatesChange) {
    throw new Refusal(
      "APPLICATION_REQUIRED",
      t(
        "已上市的上证 LOF 暂停或恢复申购、赎回，须于两个交易日前的 14:00 前提交申请。",
        "A listed Shanghai fund suspends or resumes by application, before 14:00 two trading days ahead.",
      ),
      { field: "status", article: lofGuide2019(4) },
    );
  }
  await changeStatus(ctx, fund, change);
}

export async function setStatus(
  ctx: ActorContext,
  { fund, status, effectiveFrom }: z.output<typeof statusFields>,
): Promise<void> {
  await sendStatus(ctx, await managedFund(ctx.tx, ctx.actor.orgId, fund), status, effectiveFrom);
}

export async function setListed(
  { tx }: DayContext,
  { fund, listed }: { fund: string; listed: boolean },
): Promise<void> {
  const changed = await tx.update(funds).set({ listed }).where(eq(funds.code, fund)).returning({ id: funds.id });
  if (changed.length === 0) throw unknownFund(fund);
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
      (fund) => statusOn(fund, today) !== statusOn(fund, ctx.calendar.addTradingDays(today, -1)),
    );
    const notices = changed.flatMap((fund) => {
      const message = statusText(fund, { status: statusOn(fund, today), effectiveFrom: today });
      return [...fund.distributors.keys()]
        .filter((orgId) => isSelling(fund, orgId, today))
        .map((orgId) => ({ orgId, message, page: "funds" }));
    });
    await notify(ctx, notices);
    return { processed: all.length, failed: 0 };
  },
};
