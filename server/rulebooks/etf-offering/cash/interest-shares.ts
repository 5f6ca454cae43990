import { and, eq, sql } from "drizzle-orm";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { t } from "@/lib/text";
import { fromUnits } from "@/server/engine/money";
import { form } from "@/server/platform/validation/schema";
import type { EtfOffering } from "@/server/rulebooks/etf-offering/offering";
import { showInterestList } from "@/server/rulebooks/etf-offering/shown-lists";
import { type Confirmation, fromDay, offeringForm, onDay } from "@/server/rulebooks/etf-offering/timeline/milestone";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";
import { doubtOfInterest } from "./doubts";
import { lastDayForm } from "./last-day";
import { isOnline } from "./proceeds";

const turnsInterest = (offering: EtfOffering): boolean => isOnline(offering) && offering.interestToShares;

export const interestSharesForm = offeringForm({
  key: "etf.interest_shares",
  title: t("网上认购资金利息折份额登记申请", "Apply to turn interest into shares"),
  article: etfGuide("3.1.3"),
  by: "manager",
  opens: fromDay(2),
  due: onDay(2),
  applies: turnsInterest,
  after: [lastDayForm],
  fields: form({}),
  async effect(ctx, offering) {
    const { id, code, issuePrice } = offering;
    const orders = await ctx.tx
      .update(etfSubscriptions)
      .set({ interestShares: sql`trunc(${etfSubscriptions.interest} / ${issuePrice}::numeric)` })
      .where(and(eq(etfSubscriptions.etfId, id), eq(etfSubscriptions.status, "paid")))
      .returning({ interest: etfSubscriptions.interest, validAmount: etfSubscriptions.validAmount });
    await showInterestList(ctx, offering);
    const interest = fromUnits(totalOf(orders, "interest"));
    const cash = fromUnits(totalOf(orders, "validAmount"));
    ctx.effect.doubt(doubtOfInterest({ interest, cash }));
    return t(
      `${code} 的利息已折为份额，请核对名册清单。`,
      `The interest of ${code} is worked into shares. Check the list.`,
    );
  },
});

export const interestConfirmation: Confirmation = {
  key: "interest",
  title: t("确认利息转份额名册", "Confirm the list of interest shares"),
  article: etfGuide("3.1.5"),
  by: "manager",
  opens: fromDay(3),
  due: onDay(3),
  applies: turnsInterest,
  after: [interestSharesForm],
  showList: showInterestList,
};
