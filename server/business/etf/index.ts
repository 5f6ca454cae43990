import type { Business } from "@/server/business/business";
import { addAgentForm, agentAdmissionForm, nettedCreationForm, openDealingForm } from "./admission/agents";
import { admissionTasks, moneyAdmissionForm } from "./admission/money";
import { establishedFundForm, exitForm } from "./admission/setup";
import { specificInvestorForm } from "./admission/specific-investors";
import { agencyUpload } from "./agency/intake";
import { agencyStep } from "./agency/settlement";
import { crossMarketSteps, etfConfirmationUpload } from "./cross-market";
import { etfRecords } from "./day-files";
import { disposalDeclarationForm, resumptionForm } from "./defaults/forms";
import { etfDividendForm, etfDividendTasks } from "./dividends";
import { goldAccountUpload } from "./eligibility";
import { grossSteps } from "./gross";
import { crossMarketWindow, etfSequences, exchangeWindow, tickWindow } from "./hours";
import { netClearingStep } from "./net-clearing";
import { netSettlementSteps } from "./net-settlement";
import { offeringFiles } from "./offering/data-files";
import { offeringRecords } from "./offering/day-files";
import { freezeLapseStep, subscribersOf } from "./offering/parcels";
import { proceedsStep } from "./offering/proceeds";
import {
  redateSubscriptions,
  subscriptionCashDue,
  subscriptionSteps,
  subscriptionUpload,
} from "./offering/subscriptions";
import { isSubscribingThrough, offeringForms, offeringTasks } from "./offering/timeline";
import { etfOrderUpload } from "./order-entry";
import { etfQuotes } from "./quotes";
import { standardisationForm } from "./register";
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
    standardisationForm,
    etfDividendForm,
  ],
  uploads: [etfOrderUpload("broker"), etfConfirmationUpload, agencyUpload, goldAccountUpload],
  dayFiles: etfRecords,
  quotes: etfQuotes,
  tasks: async (ctx, role) => [...(await dealingTasks(ctx, role)), ...(await etfDividendTasks(ctx, role))],
  cashDue: dealingCashDue,
  isUsing: isDealingThrough,
  redate: redateDealing,
};

/** The same guide's chapters on admission, offering and initial registration. */
export const etfOffering: Business = {
  steps: [proceedsStep, ...subscriptionSteps, freezeLapseStep],
  windows: [],
  sequences: [],
  forms: [moneyAdmissionForm, ...offeringForms],
  uploads: [subscriptionUpload, ...offeringFiles],
  dayFiles: offeringRecords,
  tasks: async (ctx, role) => [...(await offeringTasks(ctx, role)), ...(await admissionTasks(ctx, role))],
  cashDue: subscriptionCashDue,
  isUsing: isSubscribingThrough,
  beneficialParts: subscribersOf,
  redate: redateSubscriptions,
};
