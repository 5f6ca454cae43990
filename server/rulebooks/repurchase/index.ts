import type { Manifest } from "@/server/clearing/manifest";
import { DAY_END } from "@/server/platform/timetable/timetable";
import { parse } from "@/server/platform/validation/schema";
import { dedicatedAccountForm } from "./account";
import { cashDue } from "./cash-due";
import { clearingStep } from "./clearing";
import { repurchaseRecords } from "./day-files";
import { beneficialParts } from "./entitlements";
import { repurchaseOffers } from "./offers";
import { repurchaseOwners } from "./owners";
import { poolsHoldTheirParts } from "./pool";
import { priceRepurchase, pricingFields } from "./pricing";
import { redateTrades } from "./redate";
import { releaseForm } from "./release-form";
import { RELEASE_NOTICE_TIME } from "./releases";
import { recordSeizure } from "./seizure";
import { settlementStep } from "./settlement";
import { tasks } from "./tasks";
import { repurchaseTradeIntake } from "./trades";
import { transferStep } from "./transfers";

export const repurchase = {
  steps: [settlementStep, transferStep, clearingStep],
  windows: [],
  sequences: [[RELEASE_NOTICE_TIME, DAY_END]],
  forms: [dedicatedAccountForm, releaseForm],
  intakes: [repurchaseTradeIntake],
  quotes: { agreed_repurchase: ({ inputs }) => priceRepurchase(parse(pricingFields, inputs)) },
  dayFileRecords: repurchaseRecords,
  tasks,
  cashDue,
  owners: repurchaseOwners,
  checks: [poolsHoldTheirParts],
  beneficialParts,
  recordSeizure,
  redate: redateTrades,
  ...repurchaseOffers,
} satisfies Manifest;
