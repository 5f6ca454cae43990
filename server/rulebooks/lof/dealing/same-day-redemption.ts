import { and, eq, type SQL } from "drizzle-orm";
import { lofOrders } from "@/db/schema/lof";
import { t } from "@/lib/text";
import { type LotSlice, NO_HOLDS } from "@/server/engine/lots";
import { sharesText, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { Commitments } from "@/server/settlement/commitments/available";
import { orderChunks } from "./batches";
import { type OrderMove, orderLifecycle } from "./order-lifecycle";
import { holdingOf, type Order } from "./orders";
import type { Dealing } from "./rules";
import { commitWhatIsLeft } from "./todays-purchase";

// A redemption that rests on today's purchase, which `todays-purchase.ts` explains.

/** For an estimate: the shares that the known lots do not cover are priced as a lot of today. */
export function withTodaysLot(slices: LotSlice[], applied: Units, { applicationDate }: Dealing): LotSlice[] {
  const quantity = applied - sumUnits(slices.map((slice) => slice.quantity));
  if (quantity === 0n) return slices;
  const lot: LotSlice["lot"] = {
    registeredOn: applicationDate,
    arrivedOn: applicationDate,
    origin: "bought_in_shanghai",
    quantity,
    holds: NO_HOLDS,
  };
  return [...slices, { lot, quantity }];
}

const COLUMNS = ["id", "orgId", "fundId", "accountId", "account", "applied"] as const;

/**
 * Marks invalid those of the `due` same-day redemptions that do not fit beside every commitment on their holdings, and
 * returns them. The day's trades must be netted already. The others stay `accepted`, to be locked like any redemption.
 */
export async function invalidateUncovered(
  ctx: DepositoryContext,
  fund: Fund,
  due: SQL | undefined,
): Promise<Pick<Order, "orgId">[]> {
  const invalid: Pick<Order, "orgId">[] = [];
  for await (const orders of orderChunks(ctx.tx, fund, and(due, eq(lofOrders.boughtToday, true)), COLUMNS)) {
    const commitments = await Commitments.load(
      ctx,
      orders.map(({ account }) => account),
    );
    const moves: OrderMove[] = [];
    for (const order of orders) {
      const shortBy = commitWhatIsLeft(commitments, {
        ...holdingOf(order),
        quantity: toUnits(order.applied),
        use: "redeem",
      });
      if (shortBy === 0n) continue;
      const missing = sharesText(shortBy);
      const reason = t(
        `计入当日成交和其他申报后，可用份额不足，差 ${missing} 份`,
        `Short of ${missing} shares after the day's trades and other orders`,
      );
      moves.push({ id: order.id, status: "invalid", reason, closedAt: ctx.now });
      invalid.push(order);
    }
    await orderLifecycle.move(ctx.tx, moves);
  }
  return invalid;
}
