import { failureForm } from "./failure";
import { incomeTransferForm } from "./income-transfer";
import { offeringSetupForm } from "./preparation";
import { registrationForm, stepsToRegistration } from "./registration";

export const milestones = [...stepsToRegistration, registrationForm] as const;

type MilestoneForm = Extract<(typeof milestones)[number], { takeEffect: unknown }>;

export const offeringForms = [
  offeringSetupForm,
  ...milestones.filter((milestone): milestone is MilestoneForm => "takeEffect" in milestone),
  incomeTransferForm,
  failureForm,
];
