import type { Manifest } from "@/server/clearing/manifest";
import { admissionTasks, moneyAdmissionForm } from "@/server/rulebooks/etf/admission/money";
import { offeringFiles } from "./data-files";
import { offeringRecords } from "./day-files";
import { frozenForSubscriptions } from "./frozen-cash";
import { offeringOffers } from "./offers";
import { freezeLapseStep, subscribersOf } from "./parcels";
import { proceedsStep } from "./proceeds";
import { redateSubscriptions, subscriptionCashDue, subscriptionIntake, subscriptionSteps } from "./subscriptions";
import { isSubscribingThrough, offeringForms, offeringTasks } from "./timeline";

/** The same guide's chapters on admission, offering and initial registration. */
export const etfOffering: Manifest = {
  steps: [proceedsStep, ...subscriptionSteps, freezeLapseStep],
  windows: [],
  sequences: [],
  forms: [moneyAdmissionForm, ...offeringForms],
  intakes: [subscriptionIntake, ...offeringFiles],
  dayFileRecords: offeringRecords,
  tasks: async (ctx, role) => [...(await offeringTasks(ctx, role)), ...(await admissionTasks(ctx, role))],
  cashDue: subscriptionCashDue,
  isUsing: isSubscribingThrough,
  beneficialParts: subscribersOf,
  redate: redateSubscriptions,
  frozenCash: frozenForSubscriptions,
  ...offeringOffers,
};
