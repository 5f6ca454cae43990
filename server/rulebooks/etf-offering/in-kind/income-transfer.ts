import { eq } from "drizzle-orm";
import type { z } from "zod";
import { etfs } from "@/db/schema/etf";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { cashLeg, ESCROW_ACCOUNT, FEE_ACCOUNT } from "@/server/engine/instruction";
import { Dec, fromUnits, roundHalfUp, toUnits } from "@/server/engine/money";
import { applicationForm } from "@/server/platform/applications/form";
import type { DayContext } from "@/server/platform/context/context";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, settlementAccount } from "@/server/platform/validation/codes";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { basketAccountOf, etfField, reserveOf } from "@/server/rulebooks/etf/funds/funds";
import { showIncome } from "@/server/rulebooks/etf-offering/cash/shown";
import { dayOf, findOffering } from "@/server/rulebooks/etf-offering/offering";
import { fromDay, isDone, type Milestone, onDay } from "@/server/rulebooks/etf-offering/timeline/milestone";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";
import { postAll } from "@/server/settlement/ledger";
import { basketTransferForm } from "./basket-transfer";
import { doubtOfTaxRate } from "./doubts";
import { giveToFund, type Income, retainedIncome } from "./income";

const { article } = basketTransferForm;

const taxedRow = form({ account: investorAccount(), rate: valid.rate({ label: t("税率", "Tax rate") }) });

/** Each taxable subscriber's rate, by account. */
function taxRatesOf({ effect }: DayContext, income: Income[], rows: z.output<typeof taxedRow>[]): Map<string, string> {
  const rates = new Map<string, string>();
  checkRows(rows, ({ account, rate }, rowNumber) => {
    if (!income.some((row) => row.account === account))
      throw new Refusal(
        "NOT_FOUND",
        t(`${account} 认购的证券没有现金权益。`, `What ${account} subscribed has earned no cash.`),
        { field: "account" },
      );
    if (!new Dec(rate).equals(rates.get(account) ?? rate))
      throw new Refusal(
        "DUPLICATE",
        t(
          `${account} 出现了两次且税率不同，请只保留一行。`,
          `${account} is listed at two different rates. Keep one row.`,
        ),
        { field: "account" },
      );
    effect.doubt(doubtOfTaxRate(rate), rowNumber);
    rates.set(account, rate);
  });
  return rates;
}

/**
 * Appendices 11 and 14: moves the cash that the subscribed securities earned, less tax, to the fund's reserve. It is
 * not an `offeringForm`, because an issuer may pay after the fund is registered, when those can no longer be filed.
 */
export const incomeTransferForm = applicationForm({
  key: "etf.income_transfer",
  title: t("认购专户权益转移申请", "Apply for the subscription account's income"),
  roles: ["manager"],
  article,
  fields: form({
    fund: etfField(),
    account: settlementAccount({
      pick: "cashAccount",
      label: t("调入结算备付金账户", "Reserve that receives the cash"),
    }),
    amount: valid.money({ label: t("调入金额（税后）", "Amount, after tax") }),
    rows: valid.rows(taxedRow, { max: 5_000, label: t("应纳税的认购人", "Taxable subscribers") }).optional(),
  }),
  async takeEffect(ctx, { applicant, data, number }) {
    const offering = await findOffering(ctx, data.fund, eq(etfs.managerOrgId, applicant.id));
    const blame = { field: "fund", article };
    if (
      !isDone(offering, basketTransferForm.key) ||
      offering.outcome === "failed" ||
      ctx.today < dayOf(ctx, offering, 4)
    )
      throw new Refusal(
        "TOO_EARLY",
        t("须在组合证券过户后，自 L+4 日起办理。", "This comes from L+4, once the securities are the fund's."),
        blame,
      );
    const retained = await retainedIncome(ctx, offering);
    const income = retained.filter(({ status }) => status === "funded" || status === "done");
    if (income.length === 0)
      throw new Refusal(
        "NOTHING_TO_TAKE",
        t("认购专户没有已到账的现金权益。", "No cash income has come in for the subscription account."),
        blame,
      );
    const rates = taxRatesOf(ctx, income, data.rows ?? []);
    const net = income.map(({ id, account, amount }) => {
      const rate = rates.get(account) ?? "0";
      const afterTax = toUnits(amount) - roundHalfUp(new Dec(amount).times(rate));
      return { id, account, gross: amount, rate, amount: fromUnits(afterTax) };
    });
    ctx.effect.fact(terms.fund, fundLabel(offering));
    showIncome(ctx, net);
    const gross = totalOf(income, "amount");
    const paid = totalOf(net, "amount");
    const tax = gross - paid;
    const reserve = reserveOf(offering);
    const holder = basketAccountOf(offering, "SZ");
    const accountOf = await loadAccountsById(ctx.tx, [reserve, holder]);
    requireSame(data.account, accountOf(reserve).number, "account");
    requireSame(data.amount, fromUnits(paid), "amount");
    await postAll(ctx, [
      {
        kind: "custody.dividend",
        reference: number,
        legs: [cashLeg(ESCROW_ACCOUNT, -gross), cashLeg(reserve, paid), cashLeg(FEE_ACCOUNT, tax)],
      },
    ]);
    await giveToFund(ctx, accountOf(holder), net);
    return t(
      `${withSeparators(data.amount)} 元已划入 ${data.account}。`,
      `${withSeparators(data.amount)} is paid into ${data.account}.`,
    );
  },
});

export const incomeMilestone: Milestone = {
  key: incomeTransferForm.key,
  title: incomeTransferForm.title,
  article,
  by: "manager",
  opens: fromDay(4),
  due: onDay(4),
  applies: (offering) => offering.hasIncome || isDone(offering, incomeTransferForm.key),
  optional: true,
  after: [basketTransferForm],
};
