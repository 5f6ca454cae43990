import type { Manifest } from "@/server/clearing/manifest";
import { moneyAdmissionForm } from "@/server/rulebooks/etf/admission/money";
import { isSubscribingThrough } from "./account-use";
import { offeringFiles } from "./data-files";
import { offeringDayFiles, offeringRecords } from "./day-files";
import { offeringForms } from "./forms";
import { frozenForSubscriptions } from "./frozen-cash";
import { offeringOffers } from "./offers";
import { freezeLapseStep, subscribersOf } from "./parcels";
import { proceedsStep } from "./proceeds";
import { redateSubscriptions, subscriptionCashDue, subscriptionSteps } from "./subscription-cash";
import { subscriptionIntake } from "./subscriptions";
import { offeringTasks } from "./tasks";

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
  isUsing: isSubscribingThrough,
  beneficialParts: subscribersOf,
  redate: redateSubscriptions,
  frozenCash: frozenForSubscriptions,
  ...offeringOffers,
} satisfies Manifest;
