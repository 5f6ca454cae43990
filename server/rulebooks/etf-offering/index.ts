import type { Manifest } from "@/server/clearing/manifest";
import { moneyAdmissionForm } from "@/server/rulebooks/etf/admission/money";
import { subscriptionsInEscrow } from "./cash/escrow";
import { proceedsStep } from "./cash/proceeds";
import { redateSubscriptions, subscriptionCashDue, subscriptionSteps } from "./cash/subscription-cash";
import { subscriptionIntake } from "./cash/subscriptions";
import { offeringFiles } from "./data-files";
import { offeringDayFiles, offeringRecords } from "./day-files";
import { freezeLapseStep, subscribersOf } from "./in-kind/parcels";
import { offeringOffers } from "./offers";
import { offeringOwners } from "./owners";
import { offeringTasks } from "./tasks";
import { offeringForms } from "./timeline/forms";

/** The same guide's chapters on admission, offering and initial registration. */
export const etfOffering = {
  steps: [proceedsStep, ...subscriptionSteps, freezeLapseStep],
  windows: [],
  sequences: [],
  forms: [moneyAdmissionForm, ...offeringForms],
  intakes: [subscriptionIntake, ...offeringFiles],
  dayFiles: offeringDayFiles,
  dayFileRecords: offeringRecords,
  tasks: offeringTasks,
  cashDue: subscriptionCashDue,
  owners: offeringOwners,
  owedFromEscrow: subscriptionsInEscrow,
  beneficialParts: subscribersOf,
  redate: redateSubscriptions,
  ...offeringOffers,
} satisfies Manifest;
