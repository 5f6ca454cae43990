import { eq, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds, lofOrders } from "@/db/schema/lof";
import { accounts } from "@/db/schema/register";
import { lofGuide2019 } from "@/lib/articles";
import type { Venue } from "@/lib/choices";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { orderStatuses } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { checkOrders, type NewOrder, type OrderDefinition, placeOrders } from "@/server/clearing/intake/order-intake";
import { acceptedReply, type OrdersReply } from "@/server/clearing/intake/order-numbers";
import { fromUnits } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { requireOpen } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { whileOrdersStand } from "@/server/platform/uploads/repeats";
import { loadAccountFinder } from "@/server/register/accounts/accounts";
import { forgetUnusedMarket, OpenFundMarkets } from "@/server/register/accounts/open-fund-markets";
import { loadConvertedCheck } from "@/server/rulebooks/lof/conversion/unconverted";
import { dealingOf, loadFundFinder } from "@/server/rulebooks/lof/funds/funds";
import { orderWindows, type SellerRole, venueOf } from "@/server/rulebooks/lof/hours";
import { Commitments } from "@/server/settlement/commitments/available";
import { type Commitment, releaseCommitments } from "@/server/settlement/commitments/record";
import { loadCashPaths } from "./cash-paths";
import { type CheckedOrder, checkOrder, type OrderRow, orderRow } from "./order-checks";
import { loadOrderDoubter } from "./order-doubts";
import { orderLifecycle } from "./order-lifecycle";
import { hasStatus, type Order, visibleOrder } from "./orders";
import { cashCycle, isByShares, lotRuleOf } from "./rules";
import { withTodaysLot } from "./same-day-redemption";
import { showOrder, showTotalsByKind } from "./shown-orders";
import { acceptOrAdvise } from "./todays-purchase";

type NewLofOrder = CheckedOrder & NewOrder<typeof lofOrders>;

function storedOrder(
  { today, now }: ActorContext,
  { row, fund, dealing, account, cashAccount, applied }: Omit<CheckedOrder, "slices">,
): NewLofOrder["order"] {
  return {
    reference: row.reference,
    managerOrgId: fund.managerOrgId,
    fundId: fund.id,
    kind: row.type,
    venue: dealing.venue,
    accountId: account.id,
    account: account.number,
    subAccount: account.subAccount,
    holderName: account.name,
    participantOrgId: cashAccount.orgId,
    cashAccountId: cashAccount.id,
    applicationDate: today,
    placedAt: now,
    applied: fromUnits(applied),
    byShares: isByShares(row.type, dealing),
    deferIfCut: row.unfilled === "defer",
    discount: row.discount ?? "1",
    lotDate: row.lotDate,
    boughtToday: row.sharesFrom === "todays_purchase",
    status: "accepted",
  };
}

async function loadOrderCheck(
  ctx: ActorContext,
  venue: Venue,
  rows: OrderRow[],
  markets: OpenFundMarkets,
): Promise<(row: OrderRow, rowNumber: number) => NewLofOrder> {
  const { tx, actor, today } = ctx;
  const findFund = await loadFundFinder(tx, anyOf(funds.code, distinct(rows.map((row) => row.fund))));
  const findAccount = await loadAccountFinder(
    tx,
    rows.map((row) => row.account),
    eq(accounts.orgId, actor.orgId),
  );
  const cashPath = await loadCashPaths(ctx, venue);
  const redeeming = rows.filter((row) => row.type === "redemption").map((row) => row.account);
  const holdings = await Commitments.load(ctx, redeeming);
  const requireConverted = await loadConvertedCheck(ctx, venue === "off-exchange" ? redeeming : []);
  const doubtOrder = await loadOrderDoubter(ctx, rows);

  return (row, rowNumber) => {
    const fund = findFund(row.fund);
    const account = findAccount(row.account, "account", { subAccount: row.subAccount });
    const dealing = dealingOf(fund, { orgId: actor.orgId, venue, applicationDate: today });
    const applied = checkOrder(fund, dealing, account, row);
    if (row.type === "redemption") requireConverted(fund, account);
    const isShenzhenSubscription = row.type === "subscription" && isByShares(row.type, dealing);
    const cashAccount = cashPath(fund, account, isShenzhenSubscription ? "sz_reserve" : "fund_reserve");
    // Called only for its refusal: a cash date beyond the calendar must fail now, not after the manager has confirmed.
    ctx.calendar.addTradingDays(today, cashCycle(row.type, dealing.terms));
    const checked = { row, fund, dealing, account, cashAccount, applied };
    doubtOrder(checked, rowNumber);
    const order = storedOrder(ctx, checked);
    if (row.type !== "redemption") {
      markets.admit(account, fund.market, "account");
      return { ...checked, order, slices: [], commitments: [] };
    }
    const holding = { accountId: account.id, assetId: fund.id };
    const slices = holdings.nextLots(holding, applied, lotRuleOf(dealing, row.lotDate));
    if (order.boughtToday)
      return { ...checked, order, slices: withTodaysLot(slices, applied, dealing), commitments: [] };
    const commitments: Commitment[] = [{ ...holding, quantity: applied, use: "redeem", lotDate: row.lotDate }];
    acceptOrAdvise(holdings, commitments, { fund, account, kind: row.type });
    return { ...checked, order, slices, commitments };
  };
}

function showNewOrders({ effect }: ActorContext, checked: CheckedOrder[]): void {
  if (!effect.isWatched) return;
  const quantities = checked.map(({ row, fund, dealing, applied }) => ({
    fund,
    kind: row.type,
    byShares: isByShares(row.type, dealing),
    quantity: applied,
  }));
  showTotalsByKind(effect, t("按基金和业务类型汇总", "Orders by fund and kind"), quantities);
}

const ordersAt = (
  venue: Venue,
  markets: OpenFundMarkets,
): OrderDefinition<typeof lofOrders, OrderRow, NewLofOrder> => ({
  table: lofOrders,
  series: "L",
  loadCheck: (ctx, rows) => loadOrderCheck(ctx, venue, rows, markets),
  show: showNewOrders,
});

/** Checks every rule but the hours, and writes nothing. The order form's estimate runs it. */
export const checkFundOrders = (ctx: ActorContext, venue: Venue, rows: OrderRow[]): Promise<CheckedOrder[]> =>
  checkOrders(ctx, ordersAt(venue, new OpenFundMarkets()), rows);

/** Checks and stores orders. The caller checks the hours, which differ between the portal and JR/T 0017 files. */
export async function acceptOrders(ctx: ActorContext, venue: Venue, rows: OrderRow[]): Promise<OrdersReply> {
  const markets = new OpenFundMarkets();
  const orderNos = await placeOrders(ctx, ordersAt(venue, markets), rows);
  await markets.store(ctx);
  return acceptedReply(orderNos);
}

/** A redemption that failed because all of it was deferred lives on in the order that was made for it. */
const cameToNothing = sql`(${hasStatus("cancelled", "invalid", "failed")} and not ${lofOrders.deferring})`;

/** Behind `orders.enter`, `orders.submit` and `orders.upload`. */
export const orderIntake = (role: SellerRole): Intake<typeof orderRow, OrdersReply> => ({
  key: "lof-orders",
  title: t("基金申请", "Fund orders"),
  row: orderRow,
  repeats: whileOrdersStand(lofOrders, cameToNothing),
  async apply(ctx, rows) {
    requireOpen(ctx, orderWindows[venueOf[role]]);
    return acceptOrders(ctx, venueOf[role], rows);
  },
});

/** Cancels an order. As for `acceptOrders`, the caller checks the hours. */
export async function withdrawOrder(ctx: ActorContext, order: Order): Promise<void> {
  if (order.status !== "accepted" || order.applicationDate !== ctx.today) {
    const status = orderStatuses[order.status];
    throw new Refusal(
      "ORDER_NOT_CANCELLABLE",
      t(
        `只能撤销当日已受理的申请；该申请为 ${order.applicationDate} 的“${status.zh}”。`,
        `Only an accepted order of today can be cancelled. This one, of ${order.applicationDate}, is "${status.en}".`,
      ),
      { article: lofGuide2019(5) },
    );
  }
  await releaseCommitments(ctx.tx, [order.orderNo]);
  await orderLifecycle.move(ctx.tx, [{ id: order.id, status: "cancelled", closedAt: ctx.now }]);
  if (order.venue === "off-exchange") await forgetUnusedMarket(ctx, order.account);
}

export async function cancelOrder(ctx: ActorContext, role: SellerRole, orderNo: string): Promise<void> {
  const order = await visibleOrder(ctx, role, orderNo);
  await showOrder(ctx, order);
  await withdrawOrder(ctx, order);
  requireOpen(ctx, orderWindows[venueOf[role]]);
}
