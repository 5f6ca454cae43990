import type { ApplicationForm } from "@/server/platform/applications/form";
import { failureForm } from "./failure";
import { incomeTransferForm } from "./income-transfer";
import type { OfferingForm } from "./milestone";
import { offeringSetupForm } from "./preparation";
import { registrationForm, stepsToRegistration } from "./registration";

export const milestones = [...stepsToRegistration, registrationForm];

export const offeringForms: ApplicationForm[] = [
  offeringSetupForm,
  ...milestones.filter((milestone): milestone is OfferingForm => "takeEffect" in milestone),
  incomeTransferForm,
  failureForm,
];
