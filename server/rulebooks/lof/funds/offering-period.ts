import { eq } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { terms as labels } from "@/lib/terms";
import { t } from "@/lib/text";
import { doubtOfOfferingPeriod } from "@/server/clearing/intake/offering-doubts";
import { dateOf, type IsoDate, type Moment } from "@/server/engine/dates";
import { applicationForm } from "@/server/platform/applications/form";
import type { DayContext } from "@/server/platform/context/context";
import { requireFuture, requireNotPast } from "@/server/platform/timetable/editing";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { managedFund } from "./funds";

export const setupArticle = lofGuide2024("4.1.3");

export function requirePeriod(
  ctx: DayContext,
  start: IsoDate | undefined,
  end: IsoDate | undefined,
): asserts start is IsoDate {
  if (!start || !end || end < start) {
    throw new Refusal(
      "BAD_PERIOD",
      t("募集期须有起止日，且结束日不早于开始日。", "An offering needs a first day and a last day, in that order."),
      { field: "offeringEnd" },
    );
  }
  ctx.calendar.requireTradingDay(start, "offeringStart");
  ctx.calendar.requireTradingDay(end, "offeringEnd");
}

/** An offering is filed at least this many trading days before it starts. */
const FILING_LEAD_DAYS = 2;

export function requireFiledInTime(ctx: DayContext, start: IsoDate, submittedAt: Moment): void {
  const lastDay = ctx.calendar.addTradingDays(start, -FILING_LEAD_DAYS);
  if (dateOf(submittedAt) > lastDay) {
    throw new Refusal(
      "TOO_LATE",
      t(
        `${start} 开始募集的基金，须不晚于 ${lastDay} 提交资料。`,
        `An offering that starts on ${start} must be filed by ${lastDay}.`,
      ),
      { field: "offeringStart", article: setupArticle },
    );
  }
  requireFuture(ctx, start, "offeringStart");
}

export const offeringPeriodForm = applicationForm({
  key: "lof.offering_period",
  title: t("提前结束或延长募集期", "Cut short or extend an offering"),
  roles: ["manager"],
  article: setupArticle,
  fields: form({ fund: securityCode({ pick: "ownFund" }), offeringEnd: valid.date(), reason: valid.longText() }),
  async takeEffect(ctx, { applicant, data: { fund: code, offeringEnd } }) {
    const fund = await managedFund(ctx.tx, applicant.id, code);
    if (!fund.offeringStart || !fund.offeringEnd || fund.offeringEnd < ctx.today || fund.outcome) {
      throw new Refusal(
        "NOT_ON_OFFER",
        t(`基金 ${code} 没有未结束的募集期。`, `The fund ${code} has no offering that is still to end.`),
        { field: "fund" },
      );
    }
    requireNotPast(ctx, offeringEnd, "offeringEnd");
    requirePeriod(ctx, fund.offeringStart, offeringEnd);
    ctx.effect.change(labels.offeringEnd, fund.offeringEnd, offeringEnd);
    ctx.effect.doubt(doubtOfOfferingPeriod(fund.offeringStart, offeringEnd));
    await ctx.tx.update(funds).set({ offeringEnd }).where(eq(funds.id, fund.id));
    return t(`基金 ${code} 的募集期至 ${offeringEnd} 止。`, `The offering of ${code} now ends on ${offeringEnd}.`);
  },
});
