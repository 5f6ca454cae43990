import { and, eq, ne } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOrders } from "@/db/schema/etf";
import type { Doubt } from "@/lib/effect";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import { t } from "@/lib/text";
import { formatShares, fromUnits, toUnits } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { above, usualMost } from "@/server/platform/validation/doubts/figures";
import { repeatsOf, sameAccountsRecord, sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import { doubtOfUnitWorth } from "@/server/rulebooks/etf/funds/unit-worth-doubts";
import type { BasketRequest } from "@/server/rulebooks/etf/pcf/basket";
import type { EtfOrder, NewEtfOrder } from "./orders";

/** In yuan. A unit is worth a few million, and an order of a hundred or more of them is rare. */
const LARGEST_USUAL_ORDER = "500000000.00";

function doubtOfSize({ units }: NewEtfOrder, { navPerUnit }: Pcf): Doubt | undefined {
  const value = fromUnits(toUnits(navPerUnit) * BigInt(units));
  return above({
    field: "shares",
    figure: { name: t("该申请按净值计的金额", "The order's worth at NAV"), value },
    comparedWith: usualMost(LARGEST_USUAL_ORDER),
  });
}

const keyOf = (order: Pick<EtfOrder, "etfId" | "type" | "accountId" | "shares">): string =>
  `${order.etfId} ${order.type} ${order.accountId} ${toUnits(order.shares)}`;

export type OrderDoubter = (order: NewEtfOrder, pcf: Pcf, row: number) => void;

export async function loadOrderDoubter(
  { tx, actor, today, effect }: ActorContext,
  etfIds: number[],
  lookUp: BasketRequest["lookUp"],
): Promise<OrderDoubter> {
  const { orderNo, etfId, type, accountId, shares } = etfOrders;
  const placed = await tx
    .select({ orderNo, etfId, type, accountId, shares })
    .from(etfOrders)
    .where(
      and(
        eq(etfOrders.orgId, actor.orgId),
        anyOf(etfOrders.etfId, etfIds),
        eq(etfOrders.tradeDate, today),
        ne(etfOrders.status, "failed"),
      ),
    )
    .orderBy(etfOrders.id);
  const findEarlier = repeatsOf(placed, { keyOf, nameOf: (order) => sameAccountsRecord(order.orderNo) });
  const worthDoubts = new Map<string, Doubt | undefined>();
  return (order, pcf, row) => {
    const dealing = `${order.etfId} ${order.type} ${order.method}`;
    if (!worthDoubts.has(dealing)) worthDoubts.set(dealing, doubtOfUnitWorth(pcf, order, lookUp));
    effect.doubt(worthDoubts.get(dealing), row);
    effect.doubt(doubtOfSize(order, pcf), row);
    const twin = findEarlier(keyOf(order));
    // An arbitrageur may well place the same order twice. One that carries its own reference is taken as deliberate.
    if (!twin || order.reference !== null) return;
    const figure = { name: t("份额", "The number of shares"), value: formatShares(toUnits(order.shares)) };
    effect.doubt(sameFigureAs(twin, "shares", figure), row);
  };
}
