import { and, eq, or, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { aliased } from "@/db/expressions";
import { funds, lofOrders } from "@/db/schema/lof";
import type { OrderKind } from "@/lib/rulebooks/lof/choices";
import { within } from "@/server/clearing/day-files/day-file";
import type { Moment } from "@/server/engine/dates";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import { type Answer, commonFields, type FileDay, loadApplications, outcome, placeOf, taSerial } from "./answers";
import { SUCCESS, toFileDate } from "./codes";

const ANSWER_CODES: Record<OrderKind, string> = {
  subscription: "120",
  purchase: "122",
  redemption: "124",
  forced_redemption: "142",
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

function returnCodeOfOrder({ status }: Order, offeringFailed: boolean): string {
  if (status === "registered") return SUCCESS;
  return { cancelled: "0409", invalid: "0001" }[status as string] ?? (offeringFailed ? "0373" : "0355");
}

const firstOrder = alias(lofOrders, "first_order");

/** The deferred remainder of a redemption is a new order, but is answered under the first order's number. */
const firstReference = sql<string | null>`(
  select ${firstOrder.reference} from ${aliased(firstOrder)} where ${firstOrder.orderNo} = ${lofOrders.deferredFrom}
)`;

export async function orderAnswers(day: FileDay): Promise<Answer[]> {
  const { ctx, since, until, previous } = day;
  const stopped = and(anyOf(lofOrders.status, ["cancelled", "invalid"]), eq(lofOrders.applicationDate, previous));
  const rows = await ctx.tx
    .select({
      order: lofOrders,
      code: funds.code,
      offeringOutcome: funds.outcome,
      firstReference,
    })
    .from(lofOrders)
    .innerJoin(funds, eq(funds.id, lofOrders.fundId))
    .where(
      and(
        eq(lofOrders.orgId, ctx.actor.orgId),
        eq(lofOrders.venue, "off-exchange"),
        eq(funds.market, day.market),
        or(stopped, within(day, lofOrders.validatedAt), within(day, lofOrders.registeredAt)),
      ),
    )
    .orderBy(lofOrders.id);
  const applicationOf = await loadApplications(
    day,
    rows.map(({ order }) => order.deferredFrom ?? order.orderNo),
  );
  const isToday = (at: Moment | null): boolean => at !== null && at > since && at <= until;

  return rows.flatMap(({ order, code: FundCode, offeringOutcome, firstReference }) => {
    const { fields, code = ANSWER_CODES[order.kind] } = applicationOf(
      { ...order, reference: firstReference ?? order.reference },
      order.deferredFrom,
    );
    const base: Answer = {
      ...commonFields(day),
      ...placeOf(order.account, order.subAccount),
      ...fields,
      TAAccountID: order.account,
      FundCode,
      [order.byShares ? "ApplicationVol" : "ApplicationAmount"]: order.applied,
      DiscountRateOfCommission: order.discount,
      FromTAFlag: order.kind === "forced_redemption" ? "1" : "0",
    };
    const firstConfirmation = {
      ...base,
      BusinessCode: code,
      TASerialNO: taSerial(day, 1, order.id),
      ConfirmedAmount: order.confirmed ?? undefined,
      BusinessFinishFlag: "0",
      ...outcome(SUCCESS),
    };
    const offeringFailed = order.kind === "subscription" && offeringOutcome === "failed" && order.validatedAt !== null;
    const final = {
      ...base,
      TASerialNO: taSerial(day, 2, order.id),
      ...outcome(returnCodeOfOrder(order, offeringFailed)),
      ...(order.registeredAt ? registeredFigures(order) : {}),
      BusinessCode: order.validatedAt ? (offeringFailed ? "149" : "130") : code,
      // The deferred rest is answered later, under the same application number.
      BusinessFinishFlag: order.deferring && order.confirmed !== order.applied ? "0" : "1",
      ShareRegisterDate:
        order.status === "registered" && order.registeredAt ? toFileDate(order.registeredAt) : undefined,
    };
    return [
      ...(isToday(order.validatedAt) ? [firstConfirmation] : []),
      ...(isToday(order.registeredAt) || ["cancelled", "invalid"].includes(order.status) ? [final] : []),
    ];
  });
}
