import type { Manifest } from "@/server/clearing/manifest";
import { addAgentForm, agentAdmissionForm, nettedCreationForm, openDealingForm } from "./admission/agents";
import { establishedFundForm, exitForm } from "./admission/setup";
import { specificInvestorForm } from "./admission/specific-investors";
import { agencyIntake } from "./agency/intake";
import { agencyStep } from "./agency/settlement";
import { dealingCashDue } from "./cash-due";
import { etfFiles, etfRecords } from "./day-files";
import { defaultReviewStep } from "./defaults/cure";
import { disposalDeclarationForm } from "./defaults/declarations";
import { resumptionForm } from "./defaults/resumption";
import { etfDividendForm } from "./funds/dividends";
import { etfRegistersAddUp } from "./funds/register-list";
import { etfsRunning } from "./funds/running";
import { standardisationForm } from "./funds/standardisation";
import { etfHooks } from "./hooks";
import { crossMarketWindow, etfSequences, exchangeWindow, tickWindow } from "./hours";
import { etfOffers } from "./offers";
import { goldAccountIntake } from "./orders/gold-accounts";
import { etfOrderIntake } from "./orders/order-entry";
import { etfQuotes } from "./orders/quotes";
import { etfOwners } from "./owners";
import { pcfOfFile } from "./pcf/pcf";
import { redateDealing } from "./redate";
import { etfConfirmationIntake } from "./settlement/confirmations";
import { crossMarketSteps } from "./settlement/cross-market";
import { goldQuotaStep } from "./settlement/gold";
import { grossSteps } from "./settlement/gross";
import { netClearingStep } from "./settlement/net-clearing";
import { netSettlementSteps } from "./settlement/net-settlement";
import { etfTasks } from "./tasks";

/** Shenzhen ETFs, after the Shenzhen branch's guide of 2018. */
export const etf = {
  steps: [
    ...netSettlementSteps,
    ...grossSteps,
    agencyStep,
    netClearingStep,
    goldQuotaStep,
    ...crossMarketSteps,
    defaultReviewStep,
  ],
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
    standardisationForm,
    etfDividendForm,
  ],
  intakes: [etfOrderIntake("broker"), etfConfirmationIntake, agencyIntake, goldAccountIntake],
  dayFiles: etfFiles,
  dayFileRecords: etfRecords,
  quotes: etfQuotes,
  fileChecks: { pcf: pcfOfFile },
  tasks: etfTasks,
  cashDue: dealingCashDue,
  owners: etfOwners,
  checks: [etfRegistersAddUp],
  redate: redateDealing,
  stillRunBy: etfsRunning,
  ...etfHooks,
  ...etfOffers,
} satisfies Manifest;
