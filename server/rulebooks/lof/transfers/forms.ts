import { eq } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { transferGates } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { applicationForm } from "@/server/platform/applications/form";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { createSecurity } from "@/server/register/reference/securities";
import { codeAndName } from "@/server/register/shown/records";
import { managedFund } from "@/server/rulebooks/lof/funds/funds";

export const outboundForm = applicationForm({
  key: "lof.outbound_transfers",
  title: t("暂停或恢复深证 LOF 场内转场外", "Stop or resume Shenzhen transfers to off-exchange"),
  roles: ["manager"],
  article: lofGuide2024("7.1.3"),
  fields: form({
    fund: securityCode({ pick: "ownFund" }),
    transfers: valid.choice(transferGates),
    reason: valid.longText(),
  }),
  async takeEffect({ tx, calendar, today, effect }, { applicant, data }) {
    const fund = await managedFund(tx, applicant.id, data.fund);
    if (fund.market !== "SZ")
      throw new Refusal(
        "WRONG_REGISTER",
        t("上证 LOF 的转托管由基金状态控制。", "A Shanghai fund's transfers follow its status."),
        { field: "fund" },
      );
    const from = data.transfers === "suspended" ? (fund.outboundStoppedFrom ?? calendar.next(today)) : null;
    const before = fund.outboundStoppedFrom ? transferGates.suspended : transferGates.open;
    effect.change(terms.transfers, before, transferGates[data.transfers]);
    if (from) effect.aside(terms.effectiveFrom, from);
    await tx.update(funds).set({ outboundStoppedFrom: from }).where(eq(funds.id, fund.id));
    return from
      ? t(
          `基金 ${fund.code} 自 ${from} 起暂停场内转场外。`,
          `${fund.code} takes no transfer to off-exchange from ${from}.`,
        )
      : t(`基金 ${fund.code} 已恢复场内转场外。`, `${fund.code} takes transfers to off-exchange again.`);
  },
});

export const structureForm = applicationForm({
  key: "lof.structure",
  title: t("登记分级基金子份额", "Give a fund its sub-shares"),
  roles: ["manager"],
  article: lofGuide2019(6),
  fields: form({
    fund: securityCode({ pick: "ownFund" }),
    aPercent: valid.integer({ min: 1, max: 99, hint: t("其余为 B 份额", "The rest are B shares") }).default(50),
    aCode: securityCode(),
    aName: valid.text({ max: 8 }),
    bCode: securityCode(),
    bName: valid.text({ max: 8 }),
  }),
  async takeEffect({ tx, effect }, { applicant, data }) {
    const fund = await managedFund(tx, applicant.id, data.fund);
    if (fund.market !== "SH" || fund.aPercent !== null) {
      throw new Refusal(
        "NOT_STRUCTURED",
        t(
          "只有尚未分级的上证 LOF 可以登记子份额。",
          "Only a Shanghai fund that has no sub-shares yet can be given them.",
        ),
        { field: "fund" },
      );
    }
    const subShare = { market: "SH", product: "fund", parValue: "1.00" } as const;
    const aShare = await createSecurity(tx, { ...subShare, code: data.aCode, name: data.aName }, "aCode");
    const bShare = await createSecurity(tx, { ...subShare, code: data.bCode, name: data.bName }, "bCode");
    effect.fact(
      t("每 100 份分拆为", "100 shares split into"),
      `${data.aPercent} × ${codeAndName(aShare)} + ${100 - data.aPercent} × ${codeAndName(bShare)}`,
    );
    await tx
      .update(funds)
      .set({ aShareId: aShare.id, bShareId: bShare.id, aPercent: data.aPercent })
      .where(eq(funds.id, fund.id));
    return t(
      `基金 ${fund.code} 可分拆为 ${aShare.code} 和 ${bShare.code}。`,
      `${fund.code} splits into ${aShare.code} and ${bShare.code}.`,
    );
  },
});
