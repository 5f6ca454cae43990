import { sql } from "drizzle-orm";
import type { Manifest } from "@/server/clearing/manifest";
import { cashDue } from "./cash/due";
import { cashSteps, redateCash } from "./cash/settlement";
import { adjustmentIntake } from "./conversion/adjustments";
import { sharesOutOfStep } from "./conversion/due";
import { conversionForm, conversionRulesForm } from "./conversion/forms";
import { conversionStep } from "./conversion/processing";
import { loadTradeCheck } from "./conversion/trades";
import { requireSeizable } from "./conversion/unconverted";
import { lofRecords } from "./day-files";
import { confirmationIntake } from "./dealing/confirmations";
import { lockingStep } from "./dealing/locking";
import { orderIntake } from "./dealing/order-entry";
import { lofQuotes } from "./dealing/quotes";
import { registrationStep } from "./dealing/registration";
import { dividendChoiceIntake } from "./dividends/choices";
import { sharesInTransit } from "./dividends/in-transit";
import { dividendSteps } from "./dividends/payment";
import { statusForm, termsForm } from "./funds/forms";
import { fundRegistersAddUp } from "./funds/manager-data";
import { navCheckStep } from "./funds/nav";
import { offeringPeriodForm } from "./funds/offering-period";
import { salesExchanges } from "./funds/participants";
import { setupForm } from "./funds/setup";
import { statusStep } from "./funds/status";
import { terminationForm } from "./funds/termination";
import { keepsLotDates, navsAsPrices, soldNewestFirst, takesOver } from "./hooks";
import { CONFIRMATION_TIME, fileWindow, lofSequences, orderWindows } from "./hours";
import { fileSteps } from "./jrt0017/steps";
import { lifecycleQuotes } from "./lifecycle-quotes";
import { allotmentIntake } from "./offering/allotment";
import { collectionStep } from "./offering/collection";
import { subscriptionsInEscrow } from "./offering/escrow";
import { interestStep } from "./offering/interest";
import { offeringStep } from "./offering/registration";
import { lofOffers } from "./offers";
import { lofOwners } from "./owners";
import { tasks } from "./tasks";
import { transferIntake } from "./transfers/entry";
import { outboundForm, structureForm } from "./transfers/forms";
import { transferSteps } from "./transfers/processing";

export const lof = {
  steps: [
    statusStep,
    lockingStep,
    ...transferSteps,
    // After the transfers that finish at noon: one that is reversed gives back the holding that a forced redemption was to end.
    registrationStep,
    collectionStep,
    offeringStep,
    interestStep,
    ...dividendSteps,
    conversionStep,
    ...cashSteps,
    navCheckStep,
    ...fileSteps,
  ],
  windows: [...Object.values(orderWindows), fileWindow],
  sequences: lofSequences,
  fileTimes: [CONFIRMATION_TIME],
  forms: [
    setupForm,
    termsForm,
    offeringPeriodForm,
    statusForm,
    outboundForm,
    structureForm,
    conversionForm,
    conversionRulesForm,
    terminationForm,
  ],
  intakes: [
    orderIntake("broker"),
    confirmationIntake,
    allotmentIntake,
    transferIntake("broker"),
    transferIntake("distributor"),
    dividendChoiceIntake,
    adjustmentIntake,
  ],
  quotes: { ...lofQuotes, ...lifecycleQuotes },
  tasks,
  dayFileRecords: lofRecords,
  cashDue,
  owners: lofOwners,
  owedFromEscrow: subscriptionsInEscrow,
  checks: [fundRegistersAddUp],
  keepsLotDates,
  soldNewestFirst,
  salesExchanges,
  redate: redateCash,
  sharesOwed: (securityId) => sql`${sharesInTransit(securityId)} union all ${sharesOutOfStep(securityId)}`,
  takesOver,
  loadTradeCheck,
  requireSeizable,
  recentPrices: navsAsPrices,
  ...lofOffers,
} satisfies Manifest;
