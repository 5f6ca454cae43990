import { and, eq, ne } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOrders } from "@/db/schema/etf";
import type { Doubt } from "@/lib/effect";
import type { Pcf } from "@/lib/pcf";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/context/context";
import { formatShares, fromUnits, toUnits } from "@/server/engine/money";
import { above, enteredBefore } from "@/server/validation/doubts";
import type { BasketRequest } from "./basket";
import type { EtfOrder, NewEtfOrder } from "./orders";
import { doubtOfUnitWorth } from "./unit-worth";

/** In yuan. A unit is worth a few million, and an order of a hundred or more of them is rare. */
const LARGEST_USUAL_ORDER = "500000000.00";

function doubtOfSize({ units }: NewEtfOrder, { navPerUnit }: Pcf): Doubt | undefined {
  const value = fromUnits(toUnits(navPerUnit) * BigInt(units));
  return above({
    field: "shares",
    figure: { name: t("该申请按净值计的金额", "The order's worth at NAV"), value },
    comparedWith: { name: t("单笔申请通常的上限", "the usual ceiling for one order"), value: LARGEST_USUAL_ORDER },
  });
}

const likenessOf = (order: Pick<EtfOrder, "etfId" | "type" | "accountId" | "shares">): string =>
  `${order.etfId} ${order.type} ${order.accountId} ${toUnits(order.shares)}`;

function doubtOfRepeat({ account, shares }: NewEtfOrder): Doubt {
  const value = formatShares(toUnits(shares));
  const earlier = t(`${account} 今日另一笔相同申请的份额`, `that of a like order of ${account} today`);
  return enteredBefore({
    field: "shares",
    figure: { name: t("份额", "The number of shares"), value },
    comparedWith: { name: earlier, value },
  });
}

export type OrderDoubter = (order: NewEtfOrder, pcf: Pcf, row: number) => void;

export async function loadOrderDoubter(
  { tx, actor, today, effect }: ActorContext,
  etfIds: number[],
  lookUp: BasketRequest["lookUp"],
): Promise<OrderDoubter> {
  const placed = await tx
    .select({ etfId: etfOrders.etfId, type: etfOrders.type, accountId: etfOrders.accountId, shares: etfOrders.shares })
    .from(etfOrders)
    .where(
      and(
        eq(etfOrders.orgId, actor.orgId),
        anyOf(etfOrders.etfId, etfIds),
        eq(etfOrders.tradeDate, today),
        ne(etfOrders.status, "failed"),
      ),
    );
  const seen = new Set(placed.map(likenessOf));
  const worthDoubts = new Map<string, Doubt | undefined>();
  return (order, pcf, row) => {
    const dealing = `${order.etfId} ${order.type} ${order.method}`;
    if (!worthDoubts.has(dealing)) worthDoubts.set(dealing, doubtOfUnitWorth(pcf, order, lookUp));
    effect.doubt(worthDoubts.get(dealing), row);
    effect.doubt(doubtOfSize(order, pcf), row);
    // An arbitrageur does repeat an order, and a reference of its own says that it is meant.
    if (order.reference === null && seen.has(likenessOf(order))) effect.doubt(doubtOfRepeat(order), row);
    seen.add(likenessOf(order));
  };
}
