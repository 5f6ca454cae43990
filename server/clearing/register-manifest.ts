import { DAY_CLOSE, DAY_END, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { changeAccountForm, closeAccountForm, openAccountForm } from "@/server/register/accounts/account-forms";
import { accountIntake, clientAccountIntake } from "@/server/register/accounts/investor-accounts";
import { overdrafts } from "@/server/register/cash/overdraft-tasks";
import { entitlementsInEscrow } from "@/server/register/entitlements/entitlement";
import { corporateActionOwner } from "@/server/register/entitlements/owner";
import { paymentStep, unfundedActions } from "@/server/register/entitlements/payment";
import { nonTradeTransferForm, pledgeForm, pledgeReleaseForm } from "@/server/register/holdings/holding-forms";
import { registerOffers } from "@/server/register/offers";
import { cashIntake, lotIntake } from "@/server/register/opening/register-import";
import { ownBooks } from "@/server/register/reconciliation/reconciliation";
import { closingPriceIntake } from "@/server/register/reference/closing-prices";
import { securityIntake } from "@/server/register/reference/securities";
import { recordingStep, verificationStep } from "@/server/register/steps";
import { shanghaiRecords } from "./day-files/shanghai";
import { shenzhenRecords } from "./day-files/shenzhen";
import type { Manifest } from "./manifest";

/** The register's own manifest. It is put together here, one layer up, because it adds records to the day files. */
export const register = {
  steps: [paymentStep, recordingStep, verificationStep],
  windows: [],
  sequences: [[SETTLEMENT_TIME, DAY_END, DAY_CLOSE]],
  forms: [openAccountForm, changeAccountForm, closeAccountForm, pledgeForm, pledgeReleaseForm, nonTradeTransferForm],
  intakes: [accountIntake, clientAccountIntake, lotIntake, cashIntake, closingPriceIntake, securityIntake, ownBooks],
  dayFileRecords: { ...shanghaiRecords, ...shenzhenRecords },
  tasks: async (ctx) => [...(await overdrafts(ctx)), ...(await unfundedActions(ctx))],
  owners: [corporateActionOwner],
  owedFromEscrow: entitlementsInEscrow,
  ...registerOffers,
} satisfies Manifest;
