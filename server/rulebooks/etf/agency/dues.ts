import { and, eq, isNull, lt, ne, or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { literal } from "@/db/expressions";
import { etfOrders, etfs } from "@/db/schema/etf";
import { agencyItems, agencyWaivers } from "@/db/schema/etf-agency";
import { type AgencyDirection, type AgencyKind, agencyKinds } from "@/lib/rulebooks/etf/choices";
import { toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { AGENCY_TIME, dayOfNextCutoff } from "@/server/rulebooks/etf/hours";
import { paysCash, settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { differencePerUnit, hasCashDifference, ordersWithDifference } from "./cash-differences";

// What a manager's orders call for by agency, less what it has sent that has not failed. Amounts here are signed from
// the fund's side: positive is to collect from the participant, and negative is to pay it.

export const signedForFund = ({ direction, amount }: { direction: AgencyDirection; amount: string }): Units =>
  direction === "collect" ? toUnits(amount) : -toUnits(amount);

const collected = sql`case when ${eq(agencyItems.direction, "collect")}
  then ${agencyItems.amount} else -${agencyItems.amount} end`;

const stands = ne(agencyItems.status, "failed");

const total = (figure: SQL, which: SQL | undefined): SQL =>
  sql`coalesce(sum(${figure}) filter (where ${and(stands, which)}), 0)`;

const unsigned = sql`${agencyItems.amount}`;

/** The totals of the items that name the outer query's order. */
const sentForOrder = sql`lateral (
  select ${total(unsigned, anyOf(agencyItems.kind, ["SGXZ", "SHXZ"]))} as substitution,
    ${total(unsigned, and(eq(agencyItems.kind, "EFTB"), eq(agencyItems.direction, "pay")))} as refunds,
    ${total(collected, eq(agencyItems.kind, "EFXC"))} as differences,
    ${total(collected, ne(agencyItems.kind, "EFXC"))} as others,
    coalesce(array_agg(${agencyItems.kind}), '{}') as kinds
  from ${agencyItems} where ${agencyItems.orderNo} = ${etfOrders.orderNo}
) as sent`;

const isCreation = eq(etfOrders.type, "creation");
const hasFailed = eq(etfOrders.status, "failed");

const substitutionKind = sql`case when ${isCreation}
  then ${literal(agencyKinds, "SGXZ")} else ${literal(agencyKinds, "SHXZ")} end`;

/**
 * A redemption is paid what its securities fetched, so more than the PCF's figure is no overpayment. One in cash has its
 * top-ups within its substitution (§4.2), so those that follow a part payment count towards it.
 */
const substitutionLeft = sql`case
  when ${hasFailed} or not (${paysCash("agency")}) or ${etfOrders.cash} = 0 then null
  when ${isCreation} then greatest(${etfOrders.cash} - sent.substitution, 0)
  when ${eq(etfOrders.method, "cash")} and sent.substitution > 0
    then -greatest(${etfOrders.cash} - sent.substitution - sent.refunds, 0)
  else -greatest(${etfOrders.cash} - sent.substitution, 0) end`;

/** A positive cash difference is collected on a creation, and paid on a redemption. */
const differenceLeft = sql`case
  when ${hasFailed} then -sent.differences
  when not ${hasCashDifference} then null
  when ${isCreation} then ${etfOrders.units} * ${differencePerUnit} - sent.differences
  else -${etfOrders.units} * ${differencePerUnit} - sent.differences end`;

/** Substitution moves one way only, so what settled for an order that then failed, or beyond a creation's, is refunded. */
const refundLeft = sql`case
  when ${hasFailed} then -sent.others
  when ${isCreation} and ${paysCash("agency")} and sent.substitution - sent.refunds > ${etfOrders.cash}
    then ${etfOrders.cash} - sent.substitution + sent.refunds end`;

/** §4.4.8.2(1): a cross-market stock ETF's cash differences are cleared on T+1. Other funds' prospectuses set the day. */
const isDueNextDay = sql`(${eq(etfs.type, "cross_stock")} and due.kind = ${literal(agencyKinds, "EFXC")})`;

/**
 * A subquery named `owed`, with a row for each order and kind. `amount` is null where no figure is known.
 * An order is ready for the draft once it can no longer fail, or its manager has confirmed it. A cash difference that is
 * due on T+1 is not drafted for an earlier file, and cannot wait for a redemption that settles that afternoon.
 */
function owedByOrder(ctx: ActorContext, which?: SQL): SQL {
  const { actor } = ctx;
  const isSure = anyOf(etfOrders.status, ["cleared", "confirmed", "settled", "failed"]);
  const isPast = lt(etfOrders.tradeDate, dayOfNextCutoff(ctx, AGENCY_TIME));
  const isReady = sql`case when ${isDueNextDay} then ${and(isPast, or(isSure, settlesBy("gross")))} else ${isSure} end`;
  return sql`(
    select ${etfOrders.id}, ${etfOrders.orderNo}, ${etfOrders.etfId}, ${etfOrders.participantOrgId},
      ${etfOrders.account}, ${etfOrders.tradeDate}, ${etfOrders.placedAt}, due.kind, due.amount,
      ${isReady} as is_ready,
      ${isDueNextDay} and not due.kind = any(sent.kinds) as is_first_due_next_day
    from ${ordersWithDifference(actor.orgId)}
    cross join ${sentForOrder}
    cross join lateral (values
      (${substitutionKind}, ${substitutionLeft}),
      (${literal(agencyKinds, "EFXC")}, ${differenceLeft}),
      (${literal(agencyKinds, "EFTB")}, ${refundLeft})
    ) as due (kind, amount)
    where ${and(eq(etfOrders.managerOrgId, actor.orgId), which)}
  ) as owed`;
}

export type Due = {
  /** What is left, where a figure is known. */
  amount: Units | undefined;
  /** Whether it is to be cleared on T+1, and has never been sent. */
  isFirstDueNextDay: boolean;
};

export type DueFinder = (orderNo: string, kind: AgencyKind) => Due | undefined;

/** The caller may change a due's amount, to count the rows of its own batch. */
export async function loadDues(ctx: ActorContext, orderNos: string[]): Promise<DueFinder> {
  const rows = await ctx.tx.execute<{ key: string; amount: string | null; isFirstDueNextDay: boolean }>(sql`
    select order_no || ' ' || kind as key, round(amount, 2)::text as amount,
      is_first_due_next_day as "isFirstDueNextDay"
    from ${owedByOrder(ctx, anyOf(etfOrders.orderNo, orderNos))}`);
  const dues = new Map<string, Due>();
  for (const { key, amount, isFirstDueNextDay } of rows) {
    dues.set(key, { amount: amount === null ? undefined : toUnits(amount), isFirstDueNextDay });
  }
  return (orderNo, kind) => dues.get(`${orderNo} ${kind}`);
}

/** A waiver is of one remainder. If the remainder changes, as with a corrected cash difference, it is drafted again. */
const isWaived = sql`exists (
  select from ${agencyWaivers}
  where (${agencyWaivers.orderNo}, ${agencyWaivers.kind}, ${agencyWaivers.amount})
    = (owed.order_no, owed.kind, owed.amount))`;

/**
 * A subquery named `draft`, with what is left to send for each order and kind.
 *
 * An item that names no order is set against its participant's earlier orders of that fund, kind and direction, oldest
 * first. What it pays beyond them is for something else, and does not count towards later orders. So for each such
 * group, dues and items are summed in order of time, and the lowest that the sum falls below zero is that excess.
 * With dues of 60 and 50, then an item of 150, then a due of 30, the excess is 40 and the last 30 is still owed.
 */
export function unsentDues(ctx: ActorContext): SQL {
  const isUnnumbered = and(eq(agencyItems.managerOrgId, ctx.actor.orgId), isNull(agencyItems.orderNo), stands);
  // A cash difference is not known on its order's own day, so nothing that was sent that day was for it.
  const owedFrom = sql`case when kind = ${literal(agencyKinds, "EFXC")} then trade_date + 1 else placed_at end`;
  return sql`(
    with changes as (
      select etf_id, participant_org_id, kind, amount > 0 as collects, ${owedFrom} as at, abs(amount) as change,
        id, order_no, account, trade_date, is_first_due_next_day
      from ${owedByOrder(ctx)}
      where is_ready and amount <> 0 and not ${isWaived}
      union all
      select ${agencyItems.etfId}, ${agencyItems.participantOrgId}, ${agencyItems.kind}, ${collected} > 0,
        ${agencyItems.sentAt}, -${agencyItems.amount}, ${agencyItems.id}, null, null, null, null
      from ${agencyItems} where ${isUnnumbered}
    ), summed as (
      select *, sum(change) over in_time as balance, sum(greatest(change, 0)) over in_time as owed_so_far
      from changes
      window in_time as (partition by etf_id, participant_org_id, kind, collects order by at, change < 0, id)
    ), paid as (
      select *, sum(greatest(-change, 0)) over whole + least(min(balance) over whole, 0) as paid
      from summed
      window whole as (partition by etf_id, participant_org_id, kind, collects)
    )
    select id, order_no, etf_id, participant_org_id, account, trade_date, kind, collects, is_first_due_next_day,
      least(change, owed_so_far - paid) as amount
    from paid where change > 0 and owed_so_far > paid
  ) as draft`;
}
