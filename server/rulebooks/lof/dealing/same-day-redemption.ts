import { and, eq, type SQL } from "drizzle-orm";
import { lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import type { OrderType } from "@/lib/rulebooks/lof/choices";
import { joinTexts, t } from "@/lib/text";
import { type LotSlice, NO_HOLDS } from "@/server/engine/lots";
import { sharesText, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { Commitments } from "@/server/settlement/commitments/available";
import { orderChunks } from "./batches";
import { type OrderMove, orderLifecycle } from "./order-lifecycle";
import { holdingOf, type Order } from "./orders";
import type { Dealing } from "./rules";

// §5.2: shares bought in Shanghai can be redeemed the same day. The exchange's trades may reach the depository only after
// orders have closed, so the broker can state that a redemption rests on today's purchase. Such an order commits nothing,
// since a sale that is in the same file may need the old shares. At the day's end it takes what all others have left.

const article = lofGuide2024("5.2");

const allowsSameDay = (fund: Fund, { market, venue }: Dealing): boolean =>
  market === "SH" && venue === "on-exchange" && fund.listed;

export function requireSameDayAllowed(fund: Fund, dealing: Dealing, type: OrderType): void {
  if (type === "redemption" && allowsSameDay(fund, dealing)) return;
  throw new Refusal(
    "SAME_DAY_NOT_ALLOWED",
    t(
      "只有已上市的上证 LOF 的场内赎回可以使用当日买入的份额。",
      "Only an on-exchange redemption of a listed Shanghai fund can rest on today's purchase.",
    ),
    { field: "sharesFrom", article },
  );
}

/** Adds to a refusal for want of shares how to place the order anyway, where that is possible. */
export function withSameDayAdvice(error: unknown, fund: Fund, dealing: Dealing): unknown {
  if (!(error instanceof Refusal && allowsSameDay(fund, dealing))) return error;
  const { code, message, field } = error.detail;
  const advice = t(
    "如赎回的是今日买入而成交数据尚未送达的份额，请将“份额来源”填为“当日买入”。",
    'If they were bought today and the trade has not arrived yet, set "Shares from" to "Today\'s purchase".',
  );
  return new Refusal(code, joinTexts([message, advice], " "), { field, article });
}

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
      const holding = holdingOf(order);
      const quantity = toUnits(order.applied);
      const shortBy = quantity - commitments.available(holding, "redeem");
      if (shortBy <= 0n) {
        commitments.accept([{ ...holding, quantity, use: "redeem" }], "shares");
        continue;
      }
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
