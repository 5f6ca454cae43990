import { and, eq, isNull, lt } from "drizzle-orm";
import { etfOrders, netDeliveries } from "@/db/schema/etf";
import { chunksOf, distinct, groupBy } from "@/lib/collections";
import { t } from "@/lib/text";
import { netCashStep } from "@/server/clearing/exchange/settlement";
import { positionId } from "@/server/engine/book";
import { CLEARING_ACCOUNT, deliver, type Instruction, ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { pickLots } from "@/server/engine/lots";
import { sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { handleCashDefaults } from "@/server/rulebooks/etf/defaults/cash";
import { recordShortSale, retryShortSales } from "@/server/rulebooks/etf/defaults/securities";
import { loadPassages } from "@/server/rulebooks/etf/funds/accounts";
import { finishOrders, openOrders, settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { dropClaims } from "@/server/settlement/claims";
import { CHUNK_SIZE, postAll, withBook } from "@/server/settlement/ledger";
import { deliveryLock, type NetDelivery } from "./net-dues";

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

type Part = { delivery: NetDelivery; quantity: Units };

const byParticipant = (parts: Part[]): Part[] =>
  [...groupBy(parts, ({ delivery }) => `${delivery.participantOrgId}:${delivery.assetId}`).values()].map((own) => ({
    delivery: own[0].delivery,
    quantity: sumUnits(own.map(({ quantity }) => quantity)),
  }));

/** §4.3.2.2(1) and §4.4.1.4(1): from net sellers to their participants, and on to the central account, which also books the market's net creation. */
async function collect(ctx: DepositoryContext): Promise<StepCounts> {
  const due = await dueDeliveries(ctx);
  if (due.length === 0) return { processed: 0, failed: 0 };
  const sales = due.filter(({ quantity }) => toUnits(quantity) < 0n);
  const passageOf = await loadPassages(
    ctx,
    due.map(({ participantOrgId }) => participantOrgId),
  );
  const taken: Part[] = [];
  for (const chunk of chunksOf(sales, CHUNK_SIZE)) {
    await withBook(
      ctx,
      chunk.flatMap((sale) => [sale, { accountId: passageOf(sale.participantOrgId), assetId: sale.assetId }]),
      (book) => {
        for (const delivery of chunk) {
          book.release(delivery, deliveryLock(delivery));
          const owed = -toUnits(delivery.quantity);
          const take = { usableOn: ctx.today, order: "fifo", use: "encumber" } as const;
          const quantity = owed - pickLots(book.position(delivery).lots, owed, take).shortBy;
          const move = moveOf(delivery, delivery.accountId, passageOf(delivery.participantOrgId), quantity);
          if (quantity > 0n) book.post({ ...move, legs: move.legs.map((leg) => ({ ...leg, take })) });
          taken.push({ delivery, quantity });
        }
      },
    );
  }
  const created = [...groupBy(due, ({ assetId }) => assetId).values()].map(
    (own): Part => ({ delivery: own[0], quantity: sumUnits(own.map(({ quantity }) => toUnits(quantity))) }),
  );
  await postAll(ctx, [
    ...byParticipant(taken)
      .filter(({ quantity }) => quantity > 0n)
      .map(({ delivery, quantity }) =>
        moveOf(delivery, passageOf(delivery.participantOrgId), CLEARING_ACCOUNT, quantity),
      ),
    ...created
      .filter(({ quantity }) => quantity !== 0n)
      .map(({ delivery, quantity }) => ({
        ...moveOf(delivery, ISSUE_ACCOUNT, CLEARING_ACCOUNT, quantity),
        kind: "etf.net_issue" as const,
      })),
  ]);
  const short = taken
    .map(({ delivery, quantity }) => ({ delivery, quantity: -toUnits(delivery.quantity) - quantity }))
    .filter(({ quantity }) => quantity > 0n);
  for (const { delivery, quantity } of short) await recordShortSale(ctx, delivery, quantity);
  return { processed: sales.length, failed: short.length };
}

/** §4.3.2.2(3-4): out again to the net buyers, but for what a defaulter's buyers have withheld. */
async function handOver(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, now } = ctx;
  const due = await dueDeliveries(ctx);
  const purchases = due.filter(({ quantity }) => toUnits(quantity) > 0n);
  const withheld = await handleCashDefaults(ctx, purchases);
  const parts = purchases
    .map((delivery) => ({
      delivery,
      quantity: toUnits(delivery.quantity) - (withheld.get(positionId(delivery)) ?? 0n),
    }))
    .filter(({ quantity }) => quantity > 0n);
  if (due.length > 0) {
    const passageOf = await loadPassages(
      ctx,
      purchases.map(({ participantOrgId }) => participantOrgId),
    );
    await postAll(ctx, [
      ...byParticipant(parts).map(({ delivery, quantity }) =>
        moveOf(delivery, CLEARING_ACCOUNT, passageOf(delivery.participantOrgId), quantity),
      ),
      ...parts.map(({ delivery, quantity }) =>
        moveOf(delivery, passageOf(delivery.participantOrgId), delivery.accountId, quantity),
      ),
    ]);
    await tx
      .update(netDeliveries)
      .set({ settledAt: now })
      .where(and(isNull(netDeliveries.settledAt), lt(netDeliveries.tradeDate, ctx.today)));
    await dropClaims(tx, distinct(due.map((delivery) => deliveryLock(delivery).reference)));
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
