import { and, eq, isNull } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import { etfDefaults } from "@/db/schema/etf-defaults";
import { etfGuide } from "@/lib/articles";
import { groupBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { yuanText } from "@/server/engine/money";
import { applicationForm } from "@/server/platform/applications/form";
import type { DepositoryContext } from "@/server/platform/context/context";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { endMeasures } from "@/server/register/cash/risk-measures";
import { availableCash } from "@/server/settlement/commitments/available";
import { closeDebts, returnIfPaid, totalOf } from "./cure";
import { type Debt, loadDebts, openCashDefaults } from "./records";

const article = etfGuide("5.3");

async function nothingToResume({ tx }: DepositoryContext, orgId: number): Promise<Refusal> {
  const ofItsFunds = await openCashDefaults(tx, eq(etfDefaults.participantOrgId, orgId));
  const message =
    ofItsFunds.length === 0
      ? t("贵机构没有未了结的资金交收违约。", "Your firm has no open cash default.")
      : t(
          "未了结的是基金的违约，无需申请恢复：其备付金足以支付透支和违约金后，于日终了结。",
          "The open default is a fund's, and needs no application. It closes at the day's end once the fund's reserve covers the overdraft and the penalty.",
        );
  return new Refusal("NOT_FOUND", message, { article });
}

async function requireCovered({ tx }: DepositoryContext, cashAccountId: number, debts: Debt[]): Promise<void> {
  const owed = totalOf(debts, "owed");
  const penalty = totalOf(debts, "penalty");
  const fine = yuanText(penalty);
  if (owed > 0n) {
    const overdraft = yuanText(owed);
    const message = t(
      `须先补足透支 ${overdraft} 元，并备足违约金 ${fine} 元。`,
      `First pay in the overdraft of ${overdraft}, and the penalty of ${fine}.`,
    );
    throw new Refusal("INSUFFICIENT_CASH", message, { article });
  }
  const available = await availableCash(tx, cashAccountId);
  if (penalty === 0n || available >= penalty) return;
  const lacking = yuanText(penalty - available);
  const message = t(
    `透支已补足，但可用余额（不含冻结资金）不足以支付违约金 ${fine} 元，须再划入 ${lacking} 元。`,
    `The overdraft is paid, but the cash that is not frozen does not cover the penalty of ${fine}. Pay in ${lacking} more.`,
  );
  throw new Refusal("INSUFFICIENT_CASH", message, { article });
}

/** §5.3(2). It closes all of the participant's cash defaults together. */
export const resumptionForm = applicationForm({
  key: "etf.resumption",
  title: t("恢复 ETF 结算业务", "Resume ETF business"),
  roles: ["broker", "custodian"],
  article,
  fields: form({ reason: valid.longText({ label: t("情况说明", "What happened") }) }),
  async takeEffect(ctx, { applicant }) {
    const debts = await loadDebts(ctx, and(eq(etfDefaults.participantOrgId, applicant.id), isNull(etfs.id)));
    if (debts.length === 0) throw await nothingToResume(ctx, applicant.id);
    for (const [cashAccountId, own] of groupBy(debts, (debt) => debt.cashAccountId)) {
      await requireCovered(ctx, cashAccountId, own);
      await returnIfPaid(ctx, cashAccountId);
      await closeDebts(ctx, cashAccountId, own);
    }
    await endMeasures(ctx, applicant.id, "default");
    const penalty = totalOf(debts, "penalty");
    ctx.effect.fact(t("违约日", "Date of the default"), debts.map(({ date }) => date).join(", "));
    ctx.effect.cash(t("违约金额", "In default"), totalOf(debts, "amount"));
    ctx.effect.cash(terms.penalty, penalty);
    const fine = yuanText(penalty);
    return t(
      `已收取违约金 ${fine} 元，待处分证券已返还，限制已解除。`,
      `The penalty of ${fine} is taken, what was withheld is returned, and the restrictions are lifted.`,
    );
  },
});
