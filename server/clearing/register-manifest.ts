import { and, eq, lt } from "drizzle-orm";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { joinTexts, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_CLOSE, DAY_END, SETTLEMENT_TIME, type Step } from "@/server/platform/timetable/timetable";
import { changeAccountForm, closeAccountForm, openAccountForm } from "@/server/register/accounts/account-forms";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";
import { accountUpload, clientAccountUpload } from "@/server/register/accounts/investor-accounts";
import { isCashAccount } from "@/server/register/cash/cash";
import { paymentStep, unfundedActions } from "@/server/register/entitlements/payment";
import { recordHolders } from "@/server/register/entitlements/recording";
import { lapseRights } from "@/server/register/entitlements/rights";
import { nonTradeTransferForm, pledgeForm, pledgeReleaseForm } from "@/server/register/holdings/holding-forms";
import { cashUpload, lotUpload } from "@/server/register/opening/register-import";
import { ownBooks } from "@/server/register/reconciliation/reconciliation";
import { closingPriceUpload } from "@/server/register/reference/closing-prices";
import { securityUpload } from "@/server/register/reference/securities";
import { CLOSING_STEP, lastSeal, sealDay } from "@/server/settlement/seals";
import { verifyLedger } from "@/server/settlement/verify";
import { shanghaiRecords } from "./day-files/shanghai";
import { shenzhenRecords } from "./day-files/shenzhen";
import type { Business, Task } from "./manifest";

const verification: Step = {
  key: CLOSING_STEP,
  label: t("账务核验与封存", "Verify and seal the ledger"),
  at: DAY_CLOSE,
  phase: "verification",
  roles: [],
  async run(ctx) {
    const { checks } = await verifyLedger(ctx.tx, await lastSeal(ctx.tx));
    await sealDay(ctx);
    const broken = checks.filter((check) => !check.ok);
    if (broken.length > 0) {
      const { zh, en } = joinTexts(broken.map((check) => check.statement));
      const message = t(
        `${ctx.today} 账务核验未通过：${zh}。`,
        `The ledger failed verification on ${ctx.today}. These do not hold: ${en}.`,
      );
      await raiseException(ctx, { key: `verify:${ctx.today}`, code: "LEDGER_BROKEN", message });
    }
    return { processed: checks.length, failed: broken.length };
  },
};

const recordingStep = (rulebooks: Business[]): Step => ({
  key: "custody.entitlements",
  label: t("权益登记", "Record entitlements"),
  at: DAY_END,
  phase: "entitlements",
  roles: [],
  run: async (ctx) => ({ processed: (await recordHolders(ctx, rulebooks)) + (await lapseRights(ctx)), failed: 0 }),
});

async function overdrafts({ tx, actor }: ActorContext): Promise<Task[]> {
  const rows = await tx
    .select({ number: accounts.number, balance: balances.balance })
    .from(accounts)
    .innerJoin(balances, eq(balances.accountId, accounts.id))
    .where(and(isCashAccount, accountsVisibleTo(actor), lt(balances.balance, "0")));
  return rows.map(({ number, balance }) => {
    const overdraft = withSeparators(balance.slice(1));
    const message = t(
      `${number} 透支 ${overdraft} 元，须立即补足。`,
      `${number} is overdrawn by ${overdraft}, and must be made good now.`,
    );
    return { message, page: linkTo("cash"), urgent: true };
  });
}

/** What the rulebooks share: accounts, securities, fees and cash. */
export const custody = (rulebooks: Business[]): Business => ({
  steps: [paymentStep, recordingStep(rulebooks), verification],
  windows: [],
  sequences: [[SETTLEMENT_TIME, DAY_END, DAY_CLOSE]],
  forms: [
    openAccountForm,
    changeAccountForm,
    closeAccountForm(rulebooks),
    pledgeForm,
    pledgeReleaseForm,
    nonTradeTransferForm(rulebooks),
  ],
  uploads: [accountUpload, clientAccountUpload, lotUpload, cashUpload, closingPriceUpload, securityUpload, ownBooks],
  dayFiles: { ...shanghaiRecords, ...shenzhenRecords },
  tasks: async (ctx) => [...(await overdrafts(ctx)), ...(await unfundedActions(ctx))],
});
