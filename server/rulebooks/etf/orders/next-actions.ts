import { and, eq, gt, gte, or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOrders } from "@/db/schema/etf";
import { LOCKED_STATUSES } from "@/lib/rulebooks/etf/choices";
import type { ActorContext, Cutoff, DayContext } from "@/server/platform/context/context";
import { momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { ETF_CONFIRMATION_TIME } from "@/server/rulebooks/etf/hours";
import { settlesBy } from "./orders";

// Which orders the actor could act on now. Today's tasks and the pages' buttons both go by these predicates.

/** Predicate: this time of the order's settlement day is still ahead. */
function isBefore(ctx: DayContext, cutoff: Cutoff): SQL {
  const isAheadToday = ctx.now < momentOf(ctx, cutoff, ctx.today);
  return isAheadToday ? gte(etfOrders.settlementDate, ctx.today) : gt(etfOrders.settlementDate, ctx.today);
}

export const mayBeTicked = (ctx: ActorContext): SQL | undefined =>
  and(
    eq(etfOrders.participantOrgId, ctx.actor.orgId),
    settlesBy("rtgs"),
    eq(etfOrders.status, "accepted"),
    isBefore(ctx, SETTLEMENT_TIME),
  );

/** An order that has been answered may be answered again. */
export const mayBeAnswered = (ctx: ActorContext): SQL | undefined =>
  and(
    eq(etfOrders.managerOrgId, ctx.actor.orgId),
    anyOf(etfOrders.status, LOCKED_STATUSES),
    isBefore(ctx, ETF_CONFIRMATION_TIME),
  );

export const mayBeActedOn = (ctx: ActorContext): SQL<boolean> =>
  sql<boolean>`${or(mayBeTicked(ctx), mayBeAnswered(ctx))}`;
