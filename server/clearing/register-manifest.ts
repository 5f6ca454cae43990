import { DAY_CLOSE, DAY_END, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { changeAccountForm, closeAccountForm, openAccountForm } from "@/server/register/accounts/account-forms";
import { accountUpload, clientAccountUpload } from "@/server/register/accounts/investor-accounts";
import { overdrafts } from "@/server/register/cash/overdraft-tasks";
import { paymentStep, unfundedActions } from "@/server/register/entitlements/payment";
import { nonTradeTransferForm, pledgeForm, pledgeReleaseForm } from "@/server/register/holdings/holding-forms";
import { registerOffers } from "@/server/register/offers";
import { cashUpload, lotUpload } from "@/server/register/opening/register-import";
import { ownBooks } from "@/server/register/reconciliation/reconciliation";
import { closingPriceUpload } from "@/server/register/reference/closing-prices";
import { securityUpload } from "@/server/register/reference/securities";
import { recordingStep, verificationStep } from "@/server/register/steps";
import { shanghaiRecords } from "./day-files/shanghai";
import { shenzhenRecords } from "./day-files/shenzhen";
import type { Manifest } from "./manifest";

/** The register's own manifest. It is put together here, one layer up, because it adds records to the day files. */
export const register: Manifest = {
  steps: [paymentStep, recordingStep, verificationStep],
  windows: [],
  sequences: [[SETTLEMENT_TIME, DAY_END, DAY_CLOSE]],
  forms: [openAccountForm, changeAccountForm, closeAccountForm, pledgeForm, pledgeReleaseForm, nonTradeTransferForm],
  intakes: [accountUpload, clientAccountUpload, lotUpload, cashUpload, closingPriceUpload, securityUpload, ownBooks],
  dayFileRecords: { ...shanghaiRecords, ...shenzhenRecords },
  tasks: async (ctx) => [...(await overdrafts(ctx)), ...(await unfundedActions(ctx))],
  ...registerOffers,
};
