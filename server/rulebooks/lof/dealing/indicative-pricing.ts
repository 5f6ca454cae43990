import { and, eq, inArray } from "drizzle-orm";
import { mapInTurns, overlapped } from "@/db/overlap";
import { lofOrders, navs } from "@/db/schema/lof";
import type { OrderWorking } from "@/lib/rulebooks/lof/types";
import { type Position, type PositionId, positionId } from "@/server/engine/book";
import { type IsoDate, laterOf } from "@/server/engine/dates";
import type { LotSlice } from "@/server/engine/lots";
import { toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { dealingOf, type Fund } from "@/server/rulebooks/lof/funds/funds";
import { loadPositions } from "@/server/settlement/positions";
import { orderChunks } from "./batches";
import { type OrderMove, orderLifecycle } from "./order-lifecycle";
import { figuresOf, hasStatus, holdingOf, isRedemption, RUN_COLUMNS, type RunOrder } from "./orders";
import { workPurchase, workRedemption } from "./rules";

const lockedSlices = (position: Position | undefined, { orderNo }: RunOrder): LotSlice[] =>
  (position?.lots ?? []).flatMap((lot) =>
    lot.holds.filter((hold) => hold.reference === orderNo).map(({ quantity }) => ({ lot, quantity })),
  );

type Locked = { orders: RunOrder[]; positions: Map<PositionId, Position> };

async function* awaitingNav({ tx }: DepositoryContext, fund: Fund, date: IsoDate): AsyncGenerator<Locked> {
  const which = and(hasStatus("awaiting_nav"), eq(lofOrders.applicationDate, date));
  for await (const orders of orderChunks(tx, fund, which, RUN_COLUMNS))
    yield { orders, positions: await loadPositions(tx, orders.filter(isRedemption).map(holdingOf)) };
}

type DayPrice = { nav: string; confirmationDate: IsoDate };

function workOrder(fund: Fund, order: RunOrder, positions: Locked["positions"], day: DayPrice): OrderWorking {
  const dealing = dealingOf(fund, order);
  const pricing = { nav: day.nav, discount: order.discount };
  if (order.kind === "purchase") return workPurchase(dealing, toUnits(order.applied), pricing);
  const position = positions.get(positionId(holdingOf(order)));
  return workRedemption(dealing, lockedSlices(position, order), pricing, day.confirmationDate);
}

/**
 * Prices the orders that await a NAV which has now arrived, and returns their number. The figures are for the manager
 * to confirm. Registration works them out again, for the quantity confirmed.
 */
export async function priceWaitingOrders(ctx: DepositoryContext, fund: Fund): Promise<number> {
  const { tx, calendar, today } = ctx;
  const waitingDates = tx
    .select({ date: lofOrders.applicationDate })
    .from(lofOrders)
    .where(and(eq(lofOrders.fundId, fund.id), hasStatus("awaiting_nav")));
  const arrived = await tx
    .select()
    .from(navs)
    .where(and(eq(navs.fundId, fund.id), inArray(navs.date, waitingDates)));
  let priced = 0;
  for (const { date, nav } of arrived) {
    const confirmationDate = laterOf(calendar.next(date), calendar.onOrAfter(today));
    const price = (order: RunOrder, positions: Locked["positions"]): OrderMove => {
      const working = workOrder(fund, order, positions, { nav, confirmationDate });
      return { id: order.id, status: "priced", nav, ...figuresOf(working) };
    };
    await overlapped(awaitingNav(ctx, fund, date), {
      decide: ({ orders, positions }) => mapInTurns(orders, (order) => price(order, positions)),
      async write(changes) {
        await orderLifecycle.move(tx, changes);
        priced += changes.length;
      },
    });
  }
  return priced;
}
