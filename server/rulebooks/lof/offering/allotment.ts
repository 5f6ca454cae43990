import { eq } from "drizzle-orm";
import type { z } from "zod";
import { updateRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { present, Refusal } from "@/lib/refusal";
import { confirmationResults, offeringOutcomes } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { counted, headed, type Reply, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { fromUnits } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import type { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { momentOf } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { doubtOfPartial } from "@/server/rulebooks/lof/dealing/confirmation-doubts";
import {
  confirmationRow,
  confirmedQuantity,
  loadAnswerable,
  reasonOf,
} from "@/server/rulebooks/lof/dealing/confirmations";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import { type Answer, showAnswers, subjectOfAnswers } from "@/server/rulebooks/lof/dealing/shown-orders";
import { type Fund, fundLabel, loadFunds, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { CONFIRMATION_TIME, MARKET_CLOSE } from "@/server/rulebooks/lof/hours";
import { doubtOfInterest, doubtOfRegistrationDay } from "./doubts";
import { type OfferingProgress, offeringProgress } from "./progress";
import { firstConfirmed, standing } from "./subscriptions";

const article = lofGuide2024("4.2.2");

const AT_THE_RATE = t("按利率计算", "Worked out from the rate");

/** Returns L, the offering's last day. */
function requireAllotting(ctx: ActorContext, fund: Fund): IsoDate {
  const { offeringEnd, registrationDay } = fund;
  if (!offeringEnd || fund.offeringClosedAt)
    throw new Refusal(
      "NOT_ON_OFFER",
      t(`基金 ${fund.code} 没有待登记的募集。`, `The fund ${fund.code} has no offering to register.`),
      { field: "fund" },
    );
  const deadline = registrationDay && momentOf(ctx, CONFIRMATION_TIME, registrationDay);
  if (deadline && ctx.now >= deadline)
    throw new Refusal(
      "TOO_LATE",
      t(`二次确认已于 ${deadline} 截止。`, `The second confirmation closed at ${deadline}.`),
      { article },
    );
  return offeringEnd;
}

export function requireEnded(ctx: ActorContext, fund: Fund): IsoDate {
  const lastDay = requireAllotting(ctx, fund);
  if (ctx.now >= momentOf(ctx, MARKET_CLOSE, lastDay)) return lastDay;
  throw new Refusal(
    "TOO_EARLY",
    t(`募集期至 ${lastDay} 收市止。`, `The offering runs until the close on ${lastDay}.`),
    { field: "fund", article },
  );
}

const allotmentRow = form({
  ...confirmationRow.shape,
  result: valid
    .choice(confirmationResults, { hint: t("只调整利息时不填", "Leave it empty to set only the interest") })
    .optional(),
  interest: valid
    .money({
      allowZero: true,
      hint: t("不填则按利率和天数计算", "Worked out from the rate and the days, if left empty"),
    })
    .optional(),
});

type AllotmentRow = z.output<typeof allotmentRow>;
type Allotment = Pick<Order, "id" | "allotted" | "interest" | "reason">;

function allotmentOf(order: Order, fund: Fund, row: AllotmentRow): Allotment {
  const { result } = row;
  if (!result) {
    if (row.interest && !row.confirmed && !row.ratio)
      return { id: order.id, allotted: order.allotted, interest: row.interest, reason: order.reason };
    throw new Refusal("REQUIRED", t("请填写确认结果，或只填写利息。", "Give a result, or only the interest."), {
      field: "result",
    });
  }
  const allotted = confirmedQuantity({ ...order, applied: fromUnits(firstConfirmed(order)) }, fund.market, {
    ...row,
    result,
  });
  return {
    id: order.id,
    allotted: fromUnits(allotted),
    interest: row.interest ?? null,
    reason: reasonOf(order, row),
  };
}

export const allotmentIntake: Intake<typeof allotmentRow> = {
  key: "lof-allotments",
  title: t("认购二次确认", "Second confirmations"),
  row: allotmentRow,
  async apply(ctx, rows) {
    const { effect } = ctx;
    const answerable = await loadAnswerable(
      ctx,
      rows,
      (order) => order.kind === "subscription" && ["confirmed", "subscribed"].includes(order.status),
    );
    const own = indexBy(await loadFunds(ctx.tx, eq(funds.managerOrgId, ctx.actor.orgId)), (fund) => fund.id);
    const answers: Answer[] = [];
    const changes = checkRows(rows, (row, rowNumber) => {
      const { order } = answerable(row.orderNo);
      const fund = present(own.get(order.fundId), "the manager's fund");
      requireAllotting(ctx, fund);
      const allotment = allotmentOf(order, fund, row);
      const confirmed = standing({ ...order, ...allotment });
      effect.doubt(doubtOfPartial(row, firstConfirmed(order), confirmed), rowNumber);
      if (row.interest) effect.doubt(doubtOfInterest(fund, order, row.interest, ctx.today), rowNumber);
      const interest = { before: order.interest, after: allotment.interest };
      if (rows.length === 1 && interest.before !== interest.after)
        effect.change(terms.interest, interest.before ?? AT_THE_RATE, interest.after ?? AT_THE_RATE);
      answers.push({ fund, order, result: row.result, confirmed, before: standing(order), interest });
      return allotment;
    });
    await updateRows(ctx.tx, lofOrders, ["id"], changes);
    const subject = subjectOfAnswers(answers);
    effect.about(subject);
    showAnswers(effect, answers);
    const message = t(
      `已记录 ${rows.length} 笔二次确认，登记日 12:00 前可以修改。`,
      `Recorded ${counted(rows.length, "second confirmation")}, open to change until noon on the registration day.`,
    );
    return { message: headed(subject, message) };
  },
};

export const closingFields = form({
  fund: securityCode({ pick: "ownFund" }),
  outcome: valid.choice(offeringOutcomes),
  registrationDay: valid.date(),
});

/** Shares only inform, as their interest grows with the days on which the cash turns out to arrive. */
function showClosing(effect: EffectRecorder, outcome: keyof typeof offeringOutcomes, progress: OfferingProgress): void {
  effect.fact(t("有效认购笔数", "Valid subscriptions"), String(progress.orders));
  effect.fact(t("认购户数", "Subscribers"), String(progress.holders));
  if (outcome === "succeeded") {
    effect.cash(t("募集金额（不含利息）", "Raised, without interest"), progress.amount);
    effect.aside(t("预计登记份额", "Shares to register"), withSeparators(progress.shares));
  } else effect.cash(t("退还的认购金额（不含利息）", "Subscriptions to refund, without interest"), progress.amount);
  if (progress.unanswered > 0)
    effect.aside(t("尚未一次确认的笔数", "Still without a first confirmation"), String(progress.unanswered));
}

/** §4.2.2-3 and §4.3.2-3. What the manager has not cut stands in full; in a failed offering, nothing does. */
export async function closeOffering(
  ctx: ActorContext,
  { fund: code, outcome, registrationDay }: z.output<typeof closingFields>,
): Promise<Reply> {
  const { tx, calendar, effect } = ctx;
  const fund = await managedFund(tx, ctx.actor.orgId, code);
  const lastDay = requireEnded(ctx, fund);
  const earliest = calendar.addTradingDays(lastDay, fund.market === "SZ" ? 3 : 1);
  const field = "registrationDay";
  calendar.requireTradingDay(registrationDay, field);
  if (registrationDay < earliest || ctx.now >= momentOf(ctx, CONFIRMATION_TIME, registrationDay)) {
    throw new Refusal(
      "BAD_PERIOD",
      t(
        `份额登记日不得早于 ${earliest}，且须在当日确认截止前设定。`,
        `The registration day is ${earliest} at the earliest, and is set before its own noon.`,
      ),
      { field, article },
    );
  }
  await unsafeAsDepository(ctx, async () => {
    await tx.update(funds).set({ outcome, registrationDay }).where(eq(funds.id, fund.id));
  });
  const result = offeringOutcomes[outcome];
  const progress = await offeringProgress(ctx, code);
  effect.about(fundLabel(fund));
  effect.change(terms.outcome, fund.outcome && offeringOutcomes[fund.outcome], result);
  effect.change(terms.registrationDay, fund.registrationDay, registrationDay);
  showClosing(effect, outcome, progress);
  effect.doubt(doubtOfRegistrationDay(registrationDay, lastDay));
  const { largestHolder } = progress;
  const warning = outcome === "succeeded" && largestHolder?.isMajority;
  const majority = warning
    ? t(
        `计入利息折份额后，账户 ${largestHolder.account} 的持有人超过 50%。`,
        ` With interest shares, the holder of ${largestHolder.account} is above 50%.`,
      )
    : t("", "");
  return {
    warning,
    message: headed(
      fundLabel(fund),
      t(
        `${result.zh}，将于 ${registrationDay} 日终处理。${majority.zh}`,
        `${result.en}. It is carried out at the end of ${registrationDay}.${majority.en}`,
      ),
    ),
  };
}
