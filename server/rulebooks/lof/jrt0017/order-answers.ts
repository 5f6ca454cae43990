import { and, eq, gte, lt, or, type SQL, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { aliased } from "@/db/expressions";
import { funds, lofOrders } from "@/db/schema/lof";
import { chunksOf } from "@/lib/collections";
import type { OrderKind } from "@/lib/rulebooks/lof/choices";
import { within } from "@/server/clearing/day-files/day-file";
import type { Moment } from "@/server/engine/dates";
import { toUnits } from "@/server/engine/money";
import { hasStatus, type Order } from "@/server/rulebooks/lof/dealing/orders";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import {
  type Answer,
  type ApplicationFinder,
  commonFields,
  type FileDay,
  loadApplications,
  outcome,
  placeOf,
  RECORDS_PER_BATCH,
} from "./answers";
import { ANSWER_CODES, ANSWER_STAGES, STARTED_BY, toFileDate } from "./codes";
import { RETURN_CODES, SUCCESS } from "./return-codes";
import { taSerial } from "./serials";

const CODE_OF_KIND: Record<OrderKind, string> = {
  subscription: ANSWER_CODES.subscription,
  purchase: ANSWER_CODES.purchase,
  redemption: ANSWER_CODES.redemption,
  forced_redemption: ANSWER_CODES.forcedRedemption,
};

function registeredFigures({ working, shares, fee, refund, cashAmount, nav }: Order): Answer {
  const figures = {
    ConfirmedVol: shares ?? undefined,
    Charge: fee ?? undefined,
    TotalTransFee: fee ?? undefined,
    RefundAmount: refund ?? undefined,
  };
  if (working?.type !== "subscription")
    return { ...figures, NAV: nav ?? undefined, ConfirmedAmount: cashAmount ?? undefined };
  const { interest, issuePrice, valid } = working;
  return {
    ...figures,
    NAV: issuePrice,
    ConfirmedAmount: valid,
    Interest: interest?.amount,
    RaiseInterest: interest?.amount,
    VolumeByInterest: interest?.shares,
  };
}

/** A subscription that its manager had refused at the first confirmation was over before its offering failed. */
function failedWithOffering({ kind, validatedAt, confirmed }: Order, offeringOutcome: Fund["outcome"]): boolean {
  const wasRefused = validatedAt === null && confirmed !== null && toUnits(confirmed) === 0n;
  return kind === "subscription" && offeringOutcome === "failed" && !wasRefused;
}

function returnCodeOfOrder({ status, kind, deferring, validatedAt, working }: Order, offeringFailed: boolean): string {
  if (status === "registered") return SUCCESS;
  if (status === "cancelled") return RETURN_CODES.cancelled;
  if (status === "invalid") return RETURN_CODES.tooFewShares;
  if (offeringFailed) return RETURN_CODES.offeringFailed;
  // A huge redemption filled none of it, and deferred it whole.
  if (deferring) return RETURN_CODES.hugeRedemption;
  // A valid subscription fails without being worked out only if its cash was never paid.
  const wasUnpaid = validatedAt !== null && working === null;
  return wasUnpaid || kind === "forced_redemption" ? RETURN_CODES.otherFailure : RETURN_CODES.refusedByManager;
}

/** An order that had a first confirmation is a subscription, whose result has a business code of its own. */
function finalCodeOf({ validatedAt }: Order, offeringFailed: boolean, code: string): string {
  if (!validatedAt) return code;
  return offeringFailed ? ANSWER_CODES.offeringFailed : ANSWER_CODES.subscriptionResult;
}

type OrderRow = {
  order: Order;
  fundCode: string;
  offeringOutcome: Fund["outcome"];
  firstReference: string | null;
  isStopped: boolean;
};

/** A subscription is answered twice: at its first confirmation, and at registration. Any other order is answered once. */
function answersTo(day: FileDay, row: OrderRow, applicationOf: ApplicationFinder): Answer[] {
  const { order, fundCode, offeringOutcome, firstReference, isStopped } = row;
  const isInFile = (at: Moment | null): boolean => at !== null && at > day.since && at <= day.until;
  const { fields, code = CODE_OF_KIND[order.kind] } = applicationOf(
    { ...order, reference: firstReference ?? order.reference },
    order.deferredFrom,
  );
  const applied: Answer = order.byShares ? { ApplicationVol: order.applied } : { ApplicationAmount: order.applied };
  const base: Answer = {
    DiscountRateOfCommission: order.discount,
    ...commonFields(day),
    ...placeOf(order.account, order.subAccount),
    ...fields,
    TAAccountID: order.account,
    FundCode: fundCode,
    ...applied,
    FromTAFlag: order.kind === "forced_redemption" ? STARTED_BY.registrar : STARTED_BY.distributor,
  };
  const answers: Answer[] = [];
  if (isInFile(order.validatedAt)) {
    answers.push({
      BusinessCode: code,
      ...base,
      TASerialNO: taSerial(day, "firstConfirmation", order.id),
      ConfirmedAmount: order.confirmed ?? undefined,
      BusinessFinishFlag: ANSWER_STAGES.intermediate,
      ...outcome(SUCCESS),
    });
  }
  if (isInFile(order.registeredAt) || isStopped) {
    const offeringFailed = failedWithOffering(order, offeringOutcome);
    const figures = order.registeredAt ? registeredFigures(order) : {};
    // A deferred remainder is answered later, under the same application number.
    const hasRemainder = order.deferring && order.confirmed !== order.applied;
    answers.push({
      TASerialNO: taSerial(day, "order", order.id),
      ...base,
      ...outcome(returnCodeOfOrder(order, offeringFailed)),
      ...figures,
      BusinessCode: finalCodeOf(order, offeringFailed, code),
      BusinessFinishFlag: hasRemainder ? ANSWER_STAGES.intermediate : ANSWER_STAGES.final,
      ShareRegisterDate:
        order.status === "registered" && order.registeredAt ? toFileDate(order.registeredAt) : undefined,
    });
  }
  return answers;
}

const firstOrder = alias(lofOrders, "first_order");

/** The deferred remainder of a redemption is a new order, but is answered under the first order's number. */
const referenceOfFirstOrder = sql<string | null>`(
  select ${firstOrder.reference} from ${aliased(firstOrder)} where ${firstOrder.orderNo} = ${lofOrders.deferredFrom}
)`;

/** An order that is cancelled or found invalid is answered on the next trading day, even if that happened before noon. */
const stoppedBefore = ({ previous, date }: FileDay): SQL | undefined =>
  and(hasStatus("cancelled", "invalid"), gte(lofOrders.closedAt, previous), lt(lofOrders.closedAt, date));

async function answersOfBatch(day: FileDay, ids: number[]): Promise<Answer[]> {
  const rows = await day.ctx.tx
    .select({
      order: lofOrders,
      fundCode: funds.code,
      offeringOutcome: funds.outcome,
      firstReference: referenceOfFirstOrder,
      isStopped: sql<boolean>`${stoppedBefore(day)}`,
    })
    .from(lofOrders)
    .innerJoin(funds, eq(funds.id, lofOrders.fundId))
    .where(anyOf(lofOrders.id, ids))
    .orderBy(lofOrders.id);
  const applicationOf = await loadApplications(
    day,
    rows.map(({ order }) => order.deferredFrom ?? order.orderNo),
  );
  return rows.flatMap((row) => answersTo(day, row, applicationOf));
}

export async function* orderAnswers(day: FileDay): AsyncGenerator<Answer[]> {
  const due = await day.ctx.tx
    .select({ id: lofOrders.id })
    .from(lofOrders)
    .innerJoin(funds, eq(funds.id, lofOrders.fundId))
    .where(
      and(
        eq(lofOrders.orgId, day.firm.id),
        eq(lofOrders.venue, "off-exchange"),
        eq(funds.market, day.market),
        or(stoppedBefore(day), within(day, lofOrders.validatedAt), within(day, lofOrders.registeredAt)),
      ),
    )
    .orderBy(lofOrders.id);
  const ids = due.map(({ id }) => id);
  for (const batch of chunksOf(ids, RECORDS_PER_BATCH)) yield await answersOfBatch(day, batch);
}
