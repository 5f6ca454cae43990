import { incomeTransferForm } from "@/server/rulebooks/etf-offering/in-kind/income-transfer";
import { registrationForm, stepsToRegistration } from "@/server/rulebooks/etf-offering/registration/registration";
import { failureForm } from "./failure";
import { offeringSetupForm } from "./preparation";

export const milestones = [...stepsToRegistration, registrationForm] as const;

type MilestoneForm = Extract<(typeof milestones)[number], { takeEffect: unknown }>;

export const offeringForms = [
  offeringSetupForm,
  ...milestones.filter((milestone): milestone is MilestoneForm => "takeEffect" in milestone),
  incomeTransferForm,
  failureForm,
];
