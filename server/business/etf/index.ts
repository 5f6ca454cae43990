import type { Business } from "@/server/business/business";
import { addAgentForm, agentAdmissionForm, nettedCreationForm, openDealingForm } from "./admission/agents";
import { establishedFundForm, exitForm } from "./admission/setup";
import { specificInvestorForm } from "./admission/specific-investors";
import { agencyUpload } from "./agency/intake";
import { agencyStep } from "./agency/settlement";
import { crossMarketSteps, etfConfirmationUpload } from "./cross-market";
import { etfRecords } from "./day-files";
import { disposalDeclarationForm, resumptionForm } from "./defaults/forms";
import { goldAccountUpload } from "./eligibility";
import { grossSteps } from "./gross";
import { crossMarketWindow, etfSequences, exchangeWindow, tickWindow } from "./hours";
import { netClearingStep } from "./net-clearing";
import { netSettlementSteps } from "./net-settlement";
import { etfOrderUpload } from "./order-entry";
import { dealingCashDue, dealingTasks, isDealingThrough, redateDealing } from "./today";

/** Shenzhen ETFs, after the Shenzhen branch's guide of 2018. */
export const etf: Business = {
  steps: [...netSettlementSteps, ...grossSteps, agencyStep, netClearingStep, ...crossMarketSteps],
  windows: [exchangeWindow, crossMarketWindow, tickWindow],
  sequences: etfSequences,
  forms: [
    establishedFundForm,
    openDealingForm,
    addAgentForm,
    exitForm,
    nettedCreationForm,
    agentAdmissionForm,
    specificInvestorForm,
    disposalDeclarationForm,
    resumptionForm,
  ],
  uploads: [etfOrderUpload("broker"), etfConfirmationUpload, agencyUpload, goldAccountUpload],
  dayFiles: etfRecords,
  tasks: dealingTasks,
  cashDue: dealingCashDue,
  isUsing: isDealingThrough,
  redate: redateDealing,
};
