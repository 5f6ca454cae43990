import { and, eq, isNull, lt } from "drizzle-orm";
import { etfOrders, netDeliveries } from "@/db/schema/etf";
import { chunksOf, distinct, groupBy } from "@/lib/collections";
import { t } from "@/lib/text";
import { netCashStep } from "@/server/clearing/exchange/settlement";
import { type Book, type PositionId, positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { CLEARING_ACCOUNT, deliver, type Instruction, ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { type LotRule, pickLots } from "@/server/engine/lots";
import { sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { handleCashDefaults } from "@/server/rulebooks/etf/defaults/cash";
import { recordShortSale, retryShortSales } from "@/server/rulebooks/etf/defaults/securities";
import { markUndelivered } from "@/server/rulebooks/etf/defaults/undelivered";
import { ensureSecuritiesSettlementAccounts } from "@/server/rulebooks/etf/funds/accounts";
import { finishOrders, openOrders, settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { releaseCommitments } from "@/server/settlement/commitments/record";
import { CHUNK_SIZE, postAll, postSurely, withBook } from "@/server/settlement/ledger";
import { deliveryLock, isNetPurchase, isNetSale, type NetDelivery, sharesOwedBy } from "./net-dues";

const dueDeliveries = ({ tx, today }: DepositoryContext): Promise<NetDelivery[]> =>
  tx
    .select()
    .from(netDeliveries)
    .where(and(isNull(netDeliveries.settledAt), lt(netDeliveries.tradeDate, today)))
    .orderBy(netDeliveries.id);

const moveOf = ({ tradeDate, assetId }: NetDelivery, from: number, to: number, quantity: Units): Instruction => ({
  kind: "etf.delivery",
  reference: tradeDate,
  legs: deliver({ from, to, assetId, quantity, lot: { origin: "trade", registeredOn: tradeDate } }),
});

/** The shares that actually move for a delivery, which may be fewer than are due. */
type Part = { delivery: NetDelivery; quantity: Units };

/** The id of a participant's securities settlement account. */
type SettlementAccountOf = (participantOrgId: number) => number;

/** One total for each participant and ETF. Its `delivery` is the first of them, and stands for all. */
function byParticipant(parts: Part[]): Part[] {
  const groups = groupBy(parts, ({ delivery }) => `${delivery.participantOrgId}:${delivery.assetId}`);
  return [...groups.values()].map((group) => ({
    delivery: group[0].delivery,
    quantity: sumUnits(group.map(({ quantity }) => quantity)),
  }));
}

/** Unlocks a net seller's shares, and moves as many as it has of those that it owes. Returns how many. */
function takeFromSeller(book: Book, sale: NetDelivery, settlementAccountId: number, today: IsoDate): Units {
  book.release(sale, deliveryLock(sale));
  const owed = sharesOwedBy(sale);
  const take: LotRule = { usableOn: today, order: "fifo", use: "encumber" };
  const { shortBy } = pickLots(book.position(sale).lots, owed, take);
  const quantity = owed - shortBy;
  if (quantity === 0n) return quantity;
  // It cannot fail: the same rule has just found this many shares.
  const move = moveOf(sale, sale.accountId, settlementAccountId, quantity);
  postSurely(book, { ...move, legs: move.legs.map((leg) => ({ ...leg, take })) });
  return quantity;
}

async function takeFromSellers(
  ctx: DepositoryContext,
  sales: NetDelivery[],
  accountOf: SettlementAccountOf,
): Promise<Part[]> {
  const taken: Part[] = [];
  for (const chunk of chunksOf(sales, CHUNK_SIZE)) {
    const positions = chunk.flatMap((sale) => [
      sale,
      { accountId: accountOf(sale.participantOrgId), assetId: sale.assetId },
    ]);
    await withBook(ctx, positions, (book) => {
      for (const sale of chunk) {
        const quantity = takeFromSeller(book, sale, accountOf(sale.participantOrgId), ctx.today);
        taken.push({ delivery: sale, quantity });
      }
    });
  }
  return taken;
}

/**
 * Trades sum to zero, so the sum of an ETF's deliveries is what was created less what was redeemed. That many shares
 * are issued to the central account. A negative sum is a net redemption, and the same legs then cancel shares.
 */
function netIssuesOf(due: NetDelivery[]): Instruction[] {
  const issues: Instruction[] = [];
  for (const deliveries of groupBy(due, ({ assetId }) => assetId).values()) {
    const created = sumUnits(deliveries.map(({ quantity }) => toUnits(quantity)));
    if (created === 0n) continue;
    issues.push({ ...moveOf(deliveries[0], ISSUE_ACCOUNT, CLEARING_ACCOUNT, created), kind: "etf.net_issue" });
  }
  return issues;
}

/** §4.3.2.2(1) and §4.4.1.4(1): shares go from net sellers to their participants, and on to the central account. */
async function collect(ctx: DepositoryContext): Promise<StepCounts> {
  const due = await dueDeliveries(ctx);
  if (due.length === 0) return { processed: 0, failed: 0 };
  const sales = due.filter(isNetSale);
  const participantIds = due.map(({ participantOrgId }) => participantOrgId);
  const accountOf = await ensureSecuritiesSettlementAccounts(ctx, participantIds);
  const taken = await takeFromSellers(ctx, sales, accountOf);
  const toCentre = byParticipant(taken)
    .filter(({ quantity }) => quantity > 0n)
    .map(({ delivery, quantity }) =>
      moveOf(delivery, accountOf(delivery.participantOrgId), CLEARING_ACCOUNT, quantity),
    );
  await postAll(ctx, [...toCentre, ...netIssuesOf(due)]);

  const shortSales = taken
    .map(({ delivery, quantity }) => ({ delivery, quantity: sharesOwedBy(delivery) - quantity }))
    .filter(({ quantity }) => quantity > 0n);
  for (const { delivery, quantity } of shortSales) await recordShortSale(ctx, delivery, quantity);
  await markUndelivered(ctx, shortSales);
  return { processed: sales.length, failed: shortSales.length };
}

async function deliverToBuyers(
  ctx: DepositoryContext,
  purchases: NetDelivery[],
  withheld: Map<PositionId, Units>,
): Promise<void> {
  const parts = purchases
    .map((delivery) => ({
      delivery,
      quantity: toUnits(delivery.quantity) - (withheld.get(positionId(delivery)) ?? 0n),
    }))
    .filter(({ quantity }) => quantity > 0n);
  const participantIds = purchases.map(({ participantOrgId }) => participantOrgId);
  const accountOf = await ensureSecuritiesSettlementAccounts(ctx, participantIds);
  const toParticipants = byParticipant(parts).map(({ delivery, quantity }) =>
    moveOf(delivery, CLEARING_ACCOUNT, accountOf(delivery.participantOrgId), quantity),
  );
  const toBuyers = parts.map(({ delivery, quantity }) =>
    moveOf(delivery, accountOf(delivery.participantOrgId), delivery.accountId, quantity),
  );
  await postAll(ctx, [...toParticipants, ...toBuyers]);
}

/**
 * §4.3.2.2(3-4): shares go from the central account to the net buyers, less any withheld because their participant did
 * not pay.
 */
async function handOver(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, now } = ctx;
  const due = await dueDeliveries(ctx);
  const purchases = due.filter(isNetPurchase);
  const withheld = await handleCashDefaults(ctx, purchases);
  await markUndelivered(
    ctx,
    purchases.flatMap((delivery) => {
      const quantity = withheld.get(positionId(delivery));
      return quantity ? { delivery, quantity } : [];
    }),
  );
  if (due.length > 0) {
    await deliverToBuyers(ctx, purchases, withheld);
    await tx
      .update(netDeliveries)
      .set({ settledAt: now })
      .where(and(isNull(netDeliveries.settledAt), lt(netDeliveries.tradeDate, ctx.today)));
    await releaseCommitments(tx, distinct(due.map((delivery) => deliveryLock(delivery).reference)));
  }
  const cleared = await openOrders(
    tx,
    settlesBy("net"),
    eq(etfOrders.status, "cleared"),
    lt(etfOrders.tradeDate, ctx.today),
  );
  await finishOrders(
    ctx,
    cleared.map((order) => ({ order, status: "settled" })),
  );
  await retryShortSales(ctx);
  return { processed: purchases.length, failed: withheld.size };
}

/**
 * The ETF has no cash step of its own: its net cash joins the exchanges' net, which `netCashStep` pays.
 * Shares are collected first, so that a short seller's proceeds can be withheld from that net.
 * They are handed over afterwards, so that they can be withheld from a buyer that did not pay.
 */
export const netSettlementSteps: Step[] = [
  {
    key: "etf.collect",
    label: t("收取净应付 ETF 份额", "Take net sellers' ETF shares"),
    at: SETTLEMENT_TIME,
    phase: "before_netting",
    precedes: netCashStep,
    roles: [],
    run: collect,
  },
  {
    key: "etf.deliver",
    label: t("交付净应收 ETF 份额", "Deliver ETF shares to net buyers"),
    at: SETTLEMENT_TIME,
    phase: "net_deliveries",
    follows: netCashStep,
    roles: ["broker", "custodian"],
    run: handOver,
  },
];
