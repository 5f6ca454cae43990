import type { Business } from "@/server/clearing/manifest";
import { offeringFiles } from "@/server/rulebooks/etf-offering/data-files";
import { offeringRecords } from "@/server/rulebooks/etf-offering/day-files";
import { freezeLapseStep, subscribersOf } from "@/server/rulebooks/etf-offering/parcels";
import { proceedsStep } from "@/server/rulebooks/etf-offering/proceeds";
import {
  redateSubscriptions,
  subscriptionCashDue,
  subscriptionSteps,
  subscriptionUpload,
} from "@/server/rulebooks/etf-offering/subscriptions";
import { isSubscribingThrough, offeringForms, offeringTasks } from "@/server/rulebooks/etf-offering/timeline";
import { addAgentForm, agentAdmissionForm, nettedCreationForm, openDealingForm } from "./admission/agents";
import { admissionTasks, moneyAdmissionForm } from "./admission/money";
import { establishedFundForm, exitForm } from "./admission/setup";
import { specificInvestorForm } from "./admission/specific-investors";
import { agencyUpload } from "./agency/intake";
import { agencyStep } from "./agency/settlement";
import { etfRecords } from "./day-files";
import { disposalDeclarationForm, resumptionForm } from "./defaults/forms";
import { etfDividendForm, etfDividendTasks } from "./funds/dividends";
import { standardisationForm } from "./funds/register";
import { crossMarketWindow, etfSequences, exchangeWindow, tickWindow } from "./hours";
import { goldAccountUpload } from "./orders/eligibility";
import { etfOrderUpload } from "./orders/order-entry";
import { etfQuotes } from "./orders/quotes";
import { crossMarketSteps, etfConfirmationUpload } from "./settlement/cross-market";
import { grossSteps } from "./settlement/gross";
import { netClearingStep } from "./settlement/net-clearing";
import { netSettlementSteps } from "./settlement/net-settlement";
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
