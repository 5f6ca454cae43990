import { and, eq, isNull, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { entitlements } from "@/db/schema/corporate-actions";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import type { Role } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { type BookStatus, repurchaseSides } from "@/lib/rulebooks/repurchase/choices";
import { counted, t } from "@/lib/text";
import { type CashDue, signedDue } from "@/server/clearing/cash-due";
import type { Manifest } from "@/server/clearing/manifest";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import { parse } from "@/server/platform/validation/schema";
import { dedicatedAccountForm } from "./account";
import { HOLDING_STATUSES } from "./contracts";
import { repurchaseRecords } from "./day-files";
import { beneficialParts } from "./entitlements";
import { bookStatus, DUE_SOON_DAYS } from "./lists";
import { repurchaseOffers } from "./offers";
import { carryOutReleases, RELEASE_NOTICE_TIME, releaseForm } from "./releases";
import { priceRepurchase, pricingFields } from "./rules";
import { clearingStep, redateTrades, settlementStep } from "./settlement";
import { carryOutTerminations } from "./termination";
import { repurchaseTradeIntake } from "./trades";

async function tasks({ tx, actor, today }: ActorContext, role: Role): Promise<Task[]> {
  if (role !== "broker") return [];
  const having = (status: BookStatus): Promise<number> =>
    tx.$count(repurchaseContracts, and(eq(repurchaseContracts.orgId, actor.orgId), eq(bookStatus(today), status)));
  const overdue = await having("overdue");
  const dueSoon = await having("due_soon");
  const found: (Task | false)[] = [
    overdue > 0 && {
      message: t(`${overdue} 笔约定购回已逾期。`, `Overdue: ${counted(overdue, "repurchase contract")}.`),
      page: linkTo("repurchase", { filters: { status: "overdue" } }),
      urgent: true,
    },
    dueSoon > 0 && {
      message: t(
        `${dueSoon} 笔约定购回将在 ${DUE_SOON_DAYS} 天内到期。`,
        `Due within ${DUE_SOON_DAYS} days: ${counted(dueSoon, "repurchase contract")}.`,
      ),
      page: linkTo("repurchase", { filters: { status: "due_soon" } }),
    },
  ];
  return found.filter((task) => task !== false);
}

async function cashDue({ tx, actor }: ActorContext): Promise<CashDue[]> {
  const cleared = await tx
    .select()
    .from(repurchaseTrades)
    .where(and(eq(repurchaseTrades.orgId, actor.orgId), eq(repurchaseTrades.status, "cleared")));
  return cleared.flatMap((trade) =>
    keysOf(repurchaseSides).map((party) =>
      signedDue(
        trade[`${party}CashAccountId`],
        present(trade.settlementDate, "a settlement date"),
        present(trade.sides, "cleared sides")[party].netAmount,
        false,
      ),
    ),
  );
}

async function isUsing({ tx }: DayContext, accountId: number): Promise<boolean> {
  const unfinished = and(
    anyOf(repurchaseContracts.status, ["pending", ...HOLDING_STATUSES]),
    or(eq(repurchaseContracts.accountId, accountId), eq(repurchaseContracts.proprietaryAccountId, accountId)),
  );
  const unsettled = and(
    isNull(repurchaseTrades.settledAt),
    or(eq(repurchaseTrades.ownCashAccountId, accountId), eq(repurchaseTrades.clientCashAccountId, accountId)),
  );
  const retained = and(eq(entitlements.accountId, accountId), eq(entitlements.route, "retained"));
  return (
    (await tx.$count(repurchaseContracts, unfinished)) +
      (await tx.$count(repurchaseTrades, unsettled)) +
      (await tx.$count(entitlements, retained)) >
    0
  );
}

const transferStep: Step = {
  key: "repurchase.transfers",
  label: t("终止购回与留存资产划转", "Move terminated and released securities"),
  at: DAY_END,
  phase: "registration",
  roles: [],
  async run(ctx) {
    const terminations = await carryOutTerminations(ctx);
    const releases = await carryOutReleases(ctx);
    return { processed: terminations.processed + releases.processed, failed: terminations.failed + releases.failed };
  },
};

export const repurchase: Manifest = {
  steps: [settlementStep, transferStep, clearingStep],
  windows: [],
  sequences: [[RELEASE_NOTICE_TIME, DAY_END]],
  forms: [dedicatedAccountForm, releaseForm],
  intakes: [repurchaseTradeIntake],
  quotes: { agreed_repurchase: ({ inputs }) => priceRepurchase(parse(pricingFields, inputs)) },
  dayFileRecords: repurchaseRecords,
  tasks,
  cashDue,
  isUsing,
  beneficialParts,
  redate: redateTrades,
  ...repurchaseOffers,
};
