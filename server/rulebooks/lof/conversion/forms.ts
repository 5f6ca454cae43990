import { randomBytes } from "node:crypto";
import { eq } from "drizzle-orm";
import { conversions, unconvertedHoldings } from "@/db/schema/lof-events";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { dateOf } from "@/server/engine/dates";
import { applicationForm } from "@/server/platform/applications/form";
import { requireFuture } from "@/server/platform/timetable/editing";
import { momentOf } from "@/server/platform/timetable/timetable";
import { securityCode } from "@/server/platform/validation/codes";
import { farAhead } from "@/server/platform/validation/doubts/dates";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { managedFund } from "@/server/rulebooks/lof/funds/funds";
import { CONVERSION_FORMS_TIME } from "@/server/rulebooks/lof/hours";
import { doubtRatios } from "./doubts";
import { conversionLifecycle } from "./lifecycle";
import { tellSellers } from "./notices";
import { conversionArticle as article, conversionRuleFields, currentConversion, planConversion } from "./plan";
import { showEstimate } from "./shown";
import { requireNoneInDedicatedAccounts } from "./waiting";

export const conversionForm = applicationForm({
  key: "lof.conversion",
  title: t("份额折算申请（前期材料）", "Schedule a conversion"),
  roles: ["manager"],
  article,
  fields: form({
    fund: securityCode({ pick: "ownFund" }),
    baseDay: valid.date(),
    businessLicence: valid.file(),
    announcement: valid.file(),
    authorisation: valid.file(),
    contactIdentity: valid.file(),
  }),
  async takeEffect(ctx, { applicant, data: { fund: code, baseDay }, submittedAt }) {
    const { tx, calendar } = ctx;
    const fund = await managedFund(tx, applicant.id, code);
    calendar.requireTradingDay(baseDay, "baseDay");
    const lastDay = calendar.addTradingDays(baseDay, -3);
    if (dateOf(submittedAt) > lastDay)
      throw new Refusal("TOO_LATE", t(`材料须不晚于 ${lastDay} 提交。`, `The papers were due by ${lastDay}.`), {
        field: "baseDay",
        article,
      });
    requireFuture(ctx, baseDay, "baseDay");
    if (await currentConversion(tx, fund))
      throw new Refusal(
        "BUSINESS_PENDING",
        t("该基金已有未完成的折算。", "This fund already has a conversion under way."),
        { field: "fund" },
      );
    if ((await tx.$count(unconvertedHoldings, eq(unconvertedHoldings.fundId, fund.id))) > 0)
      throw new Refusal(
        "BUSINESS_PENDING",
        t(
          "上一次折算尚有场外份额未调整，请先发送调整。",
          "Some off-exchange holdings still await the last conversion's adjustments. Send those first.",
        ),
        { field: "fund", article },
      );
    await requireNoneInDedicatedAccounts(ctx, fund);
    const processingDay = calendar.next(baseDay);
    ctx.effect.fact(t("暂停申购、赎回和转托管", "Dealing and transfers stop"), `${baseDay} – ${processingDay}`);
    ctx.effect.doubt(farAhead(ctx.today, baseDay, terms.baseDay, "baseDay"));
    await tx
      .insert(conversions)
      .values({ fundId: fund.id, baseDay, processingDay, status: "scheduled", seed: randomBytes(16).toString("hex") });
    await tellSellers(
      ctx,
      fund,
      t(
        `将以 ${baseDay} 为基准日办理份额折算，${baseDay} 至 ${processingDay} 暂停申购、赎回和转托管。`,
        `A conversion is scheduled. There is no purchase, redemption or transfer from ${baseDay} to ${processingDay}.`,
      ),
    );
    return t(
      `基金 ${code} 于 ${baseDay} 至 ${processingDay} 暂停申购、赎回和转托管。`,
      `${code} takes no purchase, redemption or transfer from ${baseDay} to ${processingDay}.`,
    );
  },
});

export const conversionRulesForm = applicationForm({
  key: "lof.conversion_rules",
  title: t("份额折算要素申报", "File a conversion's ratios"),
  roles: ["manager"],
  article,
  fields: form({ ...conversionRuleFields.shape, changeForm: valid.file() }),
  async takeEffect(ctx, { applicant, data: { fund: code, rules }, submittedAt }) {
    const { tx } = ctx;
    const fund = await managedFund(tx, applicant.id, code);
    const conversion = await currentConversion(tx, fund);
    if (!conversion || conversion.status === "processed")
      throw new Refusal(
        "NO_CONVERSION",
        t("该基金没有待处理的折算，请先提交前期材料。", "This fund has no conversion to come. Schedule one first."),
        { field: "fund", article },
      );
    const deadline = momentOf(ctx, CONVERSION_FORMS_TIME, conversion.processingDay);
    if (submittedAt >= deadline)
      throw new Refusal("TOO_LATE", t(`折算要素须在 ${deadline} 前提交。`, `The ratios were due before ${deadline}.`), {
        article,
      });
    const { results } = await planConversion(tx, fund, rules, conversion.seed);
    ctx.effect.fact(terms.baseDay, conversion.baseDay);
    ctx.effect.changes(describe(conversionRuleFields), { rules: conversion.rules }, { rules });
    showEstimate(ctx.effect, results);
    await doubtRatios(ctx, fund, conversion.baseDay, rules);
    await conversionLifecycle.move(tx, [{ id: conversion.id, status: "ready", rules }]);
    return t(
      `基金 ${code} 将于 ${conversion.processingDay} 日终折算。`,
      `${code} is converted at the end of ${conversion.processingDay}.`,
    );
  },
});
