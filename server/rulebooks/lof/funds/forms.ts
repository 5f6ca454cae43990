import { fundTerms } from "@/db/schema/lof";
import { lofGuide2019 } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { terms as labels } from "@/lib/terms";
import { t } from "@/lib/text";
import { applicationForm } from "@/server/platform/applications/form";
import { requireFuture } from "@/server/platform/timetable/editing";
import { momentOf } from "@/server/platform/timetable/timetable";
import { securityCode } from "@/server/platform/validation/codes";
import { farAhead } from "@/server/platform/validation/doubts/dates";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { STATUS_APPLICATION_TIME } from "@/server/rulebooks/lof/hours";
import { managedFund, termsOn } from "./funds";
import { showSettings } from "./shown-settings";
import { changeOf, changeStatus, showStatusChange, statusFields, statusText } from "./status";
import { requireSoundTerms, termsFields } from "./terms";
import { doubtOfFlatFee, doubtTerms } from "./terms-doubts";

export const termsForm = applicationForm({
  key: "lof.terms",
  title: t("变更基金费率与参数", "Change a fund's fees and terms"),
  roles: ["manager"],
  article: lofGuide2019(5),
  fields: form({ fund: securityCode({ pick: "ownFund" }), effectiveFrom: valid.date(), ...termsFields.shape }),
  async takeEffect(ctx, { applicant, data: { fund: code, effectiveFrom, ...terms } }) {
    const fund = await managedFund(ctx.tx, applicant.id, code);
    requireFuture(ctx, effectiveFrom, "effectiveFrom");
    requireSoundTerms(fund.market, terms);
    const before = termsOn(fund, effectiveFrom);
    showSettings(ctx.effect, termsFields, before, terms);
    doubtTerms(ctx.effect, terms, before);
    ctx.effect.doubt(doubtOfFlatFee(fund.market, terms));
    ctx.effect.doubt(farAhead(ctx.today, effectiveFrom, labels.effectiveFrom, "effectiveFrom"));
    await ctx.tx
      .insert(fundTerms)
      .values({ fundId: fund.id, effectiveFrom, terms })
      .onConflictDoUpdate({ target: [fundTerms.fundId, fundTerms.effectiveFrom], set: { terms } });
    return t(
      `基金 ${code} 的新参数自 ${effectiveFrom} 起生效。`,
      `The new terms of ${code} apply from ${effectiveFrom}.`,
    );
  },
});

/** A suspension or resumption is applied for at least this many trading days before it takes effect. */
const STATUS_LEAD_DAYS = 2;

export const statusForm = applicationForm({
  key: "lof.status_change",
  title: t("暂停或恢复申购、赎回、转托管", "Suspend or resume dealing or transfers"),
  roles: ["manager"],
  article: lofGuide2019(4),
  fields: form({ ...statusFields.shape, reason: valid.longText() }),
  async takeEffect(ctx, { applicant, data, submittedAt }) {
    const { fund: code, effectiveFrom } = data;
    const fund = await managedFund(ctx.tx, applicant.id, code);
    const lastDay = ctx.calendar.addTradingDays(effectiveFrom, -STATUS_LEAD_DAYS);
    const deadline = momentOf(ctx, STATUS_APPLICATION_TIME, lastDay);
    if (submittedAt >= deadline) {
      throw new Refusal(
        "TOO_LATE",
        t(
          `${effectiveFrom} 生效的申请须在 ${deadline} 前提交。`,
          `To take effect on ${effectiveFrom}, it was due before ${deadline}.`,
        ),
        {
          field: "effectiveFrom",
          article: lofGuide2019(4),
        },
      );
    }
    const change = changeOf(fund, data, true);
    showStatusChange(ctx, fund, change);
    await changeStatus(ctx, fund, change);
    return statusText(fund, change);
  },
});
