import { and, eq, lt } from "drizzle-orm";
import { accounts } from "@/db/schema/custody";
import { balances } from "@/db/schema/ledger";
import { withSeparators } from "@/lib/figures";
import { joinTexts, t } from "@/lib/text";
import type { ActorContext } from "@/server/context/context";
import { CLOSING_STEP, lastSeal, sealDay } from "@/server/settlement/seals";
import { verifyLedger } from "@/server/settlement/verify";
import { raiseException } from "@/server/timetable/exceptions";
import { DAY_CLOSE, DAY_END, SETTLEMENT_TIME, type Step } from "@/server/timetable/timetable";
import type { Business, Task } from "../business";
import { changeAccountForm, closeAccountForm, openAccountForm } from "./account-forms";
import { accountsVisibleTo } from "./accounts";
import { isCashAccount } from "./cash";
import { closingPriceUpload } from "./closing-prices";
import { paymentStep, unfundedActions } from "./corporate-actions/payment";
import { recordHolders } from "./corporate-actions/recording";
import { lapseRights } from "./corporate-actions/rights";
import { shanghaiRecords } from "./day-files/shanghai";
import { shenzhenRecords } from "./day-files/shenzhen";
import { nonTradeTransferForm, pledgeForm, pledgeReleaseForm } from "./holding-forms";
import { accountUpload, clientAccountUpload } from "./investor-accounts";
import { ownBooks } from "./reconciliation";
import { cashUpload, lotUpload } from "./register-import";
import { securityUpload } from "./securities";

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
    return { message, page: "cash", urgent: true };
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
