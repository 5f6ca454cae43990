import type { Book } from "@/server/engine/book";
import { toUnits, type Units } from "@/server/engine/money";
import { dealingOf, type Fund } from "@/server/rulebooks/lof/funds/funds";
import { holdingOf, lockOf, type Order } from "./orders";
import { lotRuleOf } from "./rules";

export type LockedOrder = Pick<
  Order,
  "orderNo" | "orgId" | "fundId" | "accountId" | "venue" | "applicationDate" | "applied" | "lotDate"
>;

/** Locks all of a redemption's shares, or none. Returns how many the holding is short of. */
export function lockShares(book: Book, fund: Fund, order: LockedOrder): Units {
  const rule = lotRuleOf(dealingOf(fund, order), order.lotDate);
  return book.hold(holdingOf(order), { ...lockOf(order), quantity: toUnits(order.applied) }, rule).shortBy;
}
