import { and, desc, eq, inArray, max } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds, lofOrders } from "@/db/schema/lof";
import { accounts } from "@/db/schema/register";
import { distinct } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { formatShares, fromUnits, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { above, usualMost } from "@/server/platform/validation/doubts/figures";
import {
  type RepeatFinder,
  repeatsOf,
  sameAccountsRecord,
  sameFigureAs,
} from "@/server/platform/validation/doubts/repeats";
import { doubtOfDiscount } from "@/server/rulebooks/lof/funds/terms-doubts";
import type { CheckedOrder, OrderRow } from "./order-checks";
import { hasStatus, type Order } from "./orders";

/** A purchase or subscription under this is never doubted for its size. */
const LARGE = toUnits("1000000");
/** Twice the amount at which a top fee tier usually starts. An account with no recent order is doubted above it. */
const USUAL_MOST = toUnits("10000000");
/** An order above `USUAL_MOST` is doubted if it is also more than this many times the account's largest. */
const GROWTH_OF_A_LARGE_BUYER = 5n;
/** Any large order is doubted from this many times the account's largest, as if two zeros had been added. */
const TWO_ZEROS = 100n;
/** No index finds an account's past orders, so only this many of the firm's latest orders are searched. */
const ORDERS_SEARCHED = 50_000;

type Doubted = Pick<CheckedOrder, "row" | "fund" | "dealing" | "account" | "applied">;

const isLargePurchase = ({ type, amount, shares }: OrderRow): boolean =>
  type !== "redemption" && toUnits(amount ?? shares ?? "0") >= LARGE;

/** The largest purchase or subscription that each of these accounts has had registered lately. */
async function loadLargest({ tx, actor }: ActorContext, rows: OrderRow[]): Promise<Map<string, Units>> {
  if (rows.length === 0) return new Map();
  const recent = tx
    .select({ account: lofOrders.account, kind: lofOrders.kind, status: lofOrders.status, applied: lofOrders.applied })
    .from(lofOrders)
    .where(eq(lofOrders.orgId, actor.orgId))
    .orderBy(desc(lofOrders.id))
    .limit(ORDERS_SEARCHED)
    .as("recent");
  const largest = await tx
    .select({ account: recent.account, applied: max(recent.applied) })
    .from(recent)
    .where(
      and(
        anyOf(recent.account, distinct(rows.map((row) => row.account))),
        anyOf(recent.kind, ["purchase", "subscription"]),
        eq(recent.status, "registered"),
      ),
    )
    .groupBy(recent.account);
  return new Map(largest.map(({ account, applied }) => [account, toUnits(applied ?? "0")]));
}

const fieldOf = (row: OrderRow): "amount" | "shares" => (row.amount === undefined ? "shares" : "amount");

const figureOf = (row: OrderRow): Named => ({ name: terms[fieldOf(row)], value: row.amount ?? row.shares ?? "0" });

function doubtOfSize({ row, applied }: Doubted, largest: Units | undefined): Doubt | undefined {
  if (row.type === "redemption" || applied < LARGE) return undefined;
  const field = fieldOf(row);
  const figure = figureOf(row);
  if (largest === undefined) return above({ field, figure, comparedWith: usualMost(formatShares(USUAL_MOST)) });
  const outgrows = applied > USUAL_MOST && applied > largest * GROWTH_OF_A_LARGE_BUYER;
  if (!outgrows && applied < largest * TWO_ZEROS) return undefined;
  const name = t("该账户此前最大的一笔", "this account's largest so far");
  return above({ field, figure, comparedWith: { name, value: fromUnits(largest) } });
}

/** A discount equal to the distributor's floor is never doubted, since the manager set that figure. */
function doubtOfOrderDiscount({ row, dealing }: Doubted): Doubt | undefined {
  if (row.discount === undefined || row.discount === dealing.distribution?.discountFloor) return undefined;
  return doubtOfDiscount("discount", { name: terms.discount, value: row.discount });
}

const keyOf = (order: Pick<Order, "fundId" | "accountId" | "kind" | "lotDate">, applied: Units): string =>
  `${order.fundId} ${order.accountId} ${order.kind} ${order.lotDate} ${applied}`;

async function loadTodaysOrders({ tx, actor, today }: ActorContext, rows: OrderRow[]): Promise<RepeatFinder> {
  const fundIds = tx
    .select({ id: funds.id })
    .from(funds)
    .where(anyOf(funds.code, distinct(rows.map((row) => row.fund))));
  const accountIds = tx
    .select({ id: accounts.id })
    .from(accounts)
    .where(anyOf(accounts.number, distinct(rows.map((row) => row.account))));
  const { orderNo, fundId, accountId, kind, lotDate, applied } = lofOrders;
  const earlier = await tx
    .select({ orderNo, fundId, accountId, kind, lotDate, applied })
    .from(lofOrders)
    .where(
      and(
        eq(lofOrders.orgId, actor.orgId),
        inArray(fundId, fundIds),
        inArray(accountId, accountIds),
        hasStatus("accepted"),
        eq(lofOrders.applicationDate, today),
      ),
    )
    .orderBy(lofOrders.id);
  return repeatsOf(earlier, {
    keyOf: (order) => keyOf(order, toUnits(order.applied)),
    nameOf: (order) => sameAccountsRecord(order.orderNo),
  });
}

/** Returns a function that records each order's doubts. */
export async function loadOrderDoubter(
  ctx: ActorContext,
  rows: OrderRow[],
): Promise<(order: Doubted, rowNumber: number) => void> {
  const { effect } = ctx;
  const largest = await loadLargest(ctx, rows.filter(isLargePurchase));
  // A reference is accepted only once, so an order that has one cannot be an accidental repeat.
  const unreferenced = rows.filter((row) => row.reference === undefined);
  const findEarlier = unreferenced.length > 0 ? await loadTodaysOrders(ctx, unreferenced) : undefined;
  return (order, rowNumber) => {
    const { row, fund, account, applied } = order;
    effect.doubt(doubtOfSize(order, largest.get(row.account)), rowNumber);
    effect.doubt(doubtOfOrderDiscount(order), rowNumber);
    if (!findEarlier || row.reference !== undefined) return;
    const key = keyOf(
      { fundId: fund.id, accountId: account.id, kind: row.type, lotDate: row.lotDate ?? null },
      applied,
    );
    const twin = findEarlier(key);
    if (twin) effect.doubt(sameFigureAs(twin, fieldOf(row), figureOf(row)), rowNumber);
  };
}
