import { and, eq, isNull, or, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { funds, lofCashItems, lofOrders, navs } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { CashDue } from "@/server/clearing/cash-due";
import type { Manifest } from "@/server/clearing/manifest";
import { laterOf } from "@/server/engine/dates";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import type { RegisterCommand, SecurityClass } from "@/server/platform/context/hooks";
import { paysTheFund } from "./cash/clearing";
import { cashSteps, redateCash } from "./cash/settlement";
import { conversionForm, conversionRulesForm } from "./conversion/forms";
import { adjustmentIntake, conversionStep } from "./conversion/processing";
import { lofRecords } from "./day-files";
import { confirmationIntake } from "./dealing/confirmations";
import { lockingStep } from "./dealing/locking";
import { orderIntake } from "./dealing/order-entry";
import { hasStatus, isOpenOrder, isUnpaid } from "./dealing/orders";
import { lofQuotes } from "./dealing/quotes";
import { registrationStep } from "./dealing/registration";
import { statusOn } from "./dealing/rules";
import { dividendSteps } from "./dividends/payment";
import { dividendChoiceIntake } from "./dividends/plan";
import { offeringPeriodForm, setupForm, statusForm, termsForm } from "./funds/forms";
import { loadFunds, termsOn } from "./funds/funds";
import { navCheckStep } from "./funds/nav";
import { statusStep } from "./funds/status";
import { terminationForm } from "./funds/termination";
import { fileWindow, lofSequences, orderWindows } from "./hours";
import { lifecycleQuotes } from "./lifecycle-quotes";
import { allotmentIntake } from "./offering/allotment";
import { collectionStep } from "./offering/collection";
import { offeringStep } from "./offering/registration";
import { lofOffers } from "./offers";
import { tasks } from "./tasks";
import { transferIntake } from "./transfers/entry";
import { outboundForm, structureForm } from "./transfers/forms";
import { transferSteps } from "./transfers/processing";

/** §4.3.1(2): the preliminary clearing of Shenzhen subscriptions, which have no item. They may be another firm's orders. */
async function shenzhenSubscriptionsDue({ tx, actor, calendar, today }: ActorContext): Promise<CashDue[]> {
  const unpaid = and(
    eq(lofOrders.kind, "subscription"),
    eq(lofOrders.byShares, true),
    hasStatus("priced", "confirmed", "subscribed"),
    isNull(lofOrders.paidOn),
  );
  const rows = await unsafeAsDepository({ tx }, () =>
    tx
      .select({
        accountId: lofOrders.cashAccountId,
        day: lofOrders.applicationDate,
        pay: sql<string>`sum(${lofOrders.cashAmount})`,
      })
      .from(lofOrders)
      .where(and(unpaid, eq(lofOrders.participantOrgId, actor.orgId)))
      .groupBy(lofOrders.cashAccountId, lofOrders.applicationDate),
  );
  return rows.map(({ accountId, day, pay }) => ({
    accountId,
    date: laterOf(calendar.next(day), calendar.onOrAfter(today)),
    pay,
    receive: "0",
    netted: false,
  }));
}

async function cashDue(ctx: ActorContext): Promise<CashDue[]> {
  const dues: CashDue[] = [];
  for (const [orgId, accountId, isFund] of [
    [lofCashItems.participantOrgId, lofCashItems.cashAccountId, false],
    [lofCashItems.managerOrgId, funds.cashAccountId, true],
  ] as const) {
    const totals = await ctx.tx
      .select({
        accountId,
        date: lofCashItems.settlementDate,
        type: lofCashItems.type,
        mode: lofCashItems.cashMode,
        amount: sql<string>`sum(${lofCashItems.amount})`,
      })
      .from(lofCashItems)
      .innerJoin(funds, eq(funds.id, lofCashItems.fundId))
      .where(and(isUnpaid, eq(orgId, ctx.actor.orgId)))
      .groupBy(accountId, lofCashItems.settlementDate, lofCashItems.type, lofCashItems.cashMode);
    for (const { type, mode, amount, ...due } of totals) {
      const [pay, receive] = paysTheFund(type) === isFund ? ["0", amount] : [amount, "0"];
      dues.push({ ...due, pay, receive, netted: mode === "net" });
    }
  }
  return [...dues, ...(await shenzhenSubscriptionsDue(ctx))];
}

async function isUsing({ tx, today }: DayContext, accountId: number): Promise<boolean> {
  const [fund] = await loadFunds(tx, eq(funds.cashAccountId, accountId));
  if (fund) return statusOn(fund, today) !== "terminated";
  const pending = [
    await tx.$count(
      lofOrders,
      and(isOpenOrder, or(eq(lofOrders.cashAccountId, accountId), eq(lofOrders.accountId, accountId))),
    ),
    await tx.$count(lofCashItems, and(isUnpaid, eq(lofCashItems.cashAccountId, accountId))),
    await tx.$count(
      lofTransfers,
      and(anyOf(lofTransfers.status, ["accepted", "in_transit"]), eq(lofTransfers.accountId, accountId)),
    ),
  ];
  return pending.some((rows) => rows > 0);
}

async function keepsLotDates({ tx, today }: DayContext, assetId: number): Promise<boolean> {
  const [fund] = await loadFunds(tx, eq(funds.id, assetId));
  return fund !== undefined && termsOn(fund, today).keepsLotDates === true;
}

function takesOver(command: RegisterCommand, { product, isEtf }: SecurityClass): Refusal | undefined {
  if (command !== "move_between_units" || product !== "fund" || isEtf) return undefined;
  const message = t("LOF 请在“转托管”页办理。", "A LOF moves on the Transfers page.");
  return new Refusal("WRONG_PRODUCT", message, { field: "security" });
}

export const lof: Manifest = {
  steps: [
    statusStep,
    registrationStep,
    lockingStep,
    ...transferSteps,
    collectionStep,
    offeringStep,
    ...dividendSteps,
    conversionStep,
    ...cashSteps,
    navCheckStep,
  ],
  windows: [...Object.values(orderWindows), fileWindow],
  sequences: lofSequences,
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
  isUsing,
  keepsLotDates,
  redate: redateCash,
  takesOver,
  recentPrices: sql`select ${navs.fundId}, true, ${navs.date}, '', ${navs.nav} from ${navs}`,
  ...lofOffers,
};
