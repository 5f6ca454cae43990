import { and, eq, isNull, lte, sql } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import { etfOrders, netDeliveries } from "@/db/schema/etf";
import { chunksOf } from "@/lib/collections";
import { t } from "@/lib/text";
import { tradeNettingStep } from "@/server/clearing/exchange/settlement";
import { scheduleNetCash } from "@/server/clearing/net-cash";
import { toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { type EtfOrder, finishOrders, openOrders, settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { sendTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import { type Claim, dropClaims, storeClaims } from "@/server/settlement/claims";
import { CHUNK_SIZE, withBook } from "@/server/settlement/ledger";
import { setGoldQuotas } from "./gold";
import { endingOf, settleOrders } from "./gross";
import { disposalsOf, feeLegs, instructionOf, parcelLegs, parcelsOf, substitutionLegs } from "./legs";
import { deliveryLock, type NetDelivery } from "./net-dues";

/** §4.4.1.3. Creations go first, since they supply the fund. An order whose basket is short fails whole. */
async function moveBaskets(ctx: DepositoryContext, orders: EtfOrder[]): Promise<EtfOrder[]> {
  const inKind = orders
    .filter(({ mode }) => mode.basket === "evening")
    .sort((left, right) => Number(left.type === "redemption") - Number(right.type === "redemption"));
  const outcomes = [
    ...(await settleOrders(ctx, inKind, (order, etf) =>
      parcelsOf(order, etf).flatMap((parcel) => parcelLegs(order, parcel, ctx.today)),
    )),
  ];
  const failures = outcomes.filter(([, { settled }]) => !settled).map(endingOf);
  await finishOrders(ctx, failures);
  const failed = new Set(failures.map(({ order }) => order));
  return orders.filter((order) => !failed.has(order));
}

async function clearOrders(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today } = ctx;
  const due = await openOrders(tx, settlesBy("net"), eq(etfOrders.status, "accepted"), lte(etfOrders.tradeDate, today));
  if (due.length === 0) return { processed: 0, failed: 0 };
  const cleared = await moveBaskets(ctx, due);
  const etfOf = await loadEtfsById(tx);
  await scheduleNetCash(
    ctx,
    ctx.calendar.next(today),
    cleared.map((order) =>
      instructionOf(order, [...substitutionLegs(order, etfOf(order.etfId)), ...feeLegs(order, toUnits(order.fee))]),
    ),
  );
  await updateRows(
    tx,
    etfOrders,
    ["id"],
    cleared.map(({ id }) => ({ id, status: "cleared" as const })),
  );
  await dropClaims(
    tx,
    cleared.map(({ orderNo }) => orderNo),
  );
  await sendTaxNotices(
    ctx,
    cleared.flatMap((order) => disposalsOf(order, parcelsOf(order, etfOf(order.etfId)))),
  );
  return { processed: due.length, failed: due.length - cleared.length };
}

/** Each account's trades and netted orders in an ETF come to one figure. */
async function netShares({ tx, today }: DepositoryContext): Promise<NetDelivery[]> {
  await tx.execute(sql`
    insert into net_deliveries (trade_date, account_id, asset_id, participant_org_id, cash_account_id, quantity, price)
    select ${today}::date, account_id, asset_id, min(participant_org_id), min(cash_account_id), sum(change),
      coalesce(round(sum(-change * price) filter (where change < 0) / sum(-change) filter (where change < 0), 9), 0)
    from (
      select x.account_id, x.security_id as asset_id, x.participant_org_id, x.cash_account_id, x.price,
        case x.side when 'buyer' then x.quantity else -x.quantity end as change
      from exchange_trades x join etfs e on e.id = x.security_id where x.trade_date = ${today}
      union all
      select o.account_id, o.etf_id, o.participant_org_id, o.cash_account_id, (p.list ->> 'nav')::numeric,
        case o.type when 'creation' then o.shares else -o.shares end
      from etf_orders o join pcfs p on (p.etf_id, p.trading_day) = (o.etf_id, o.trade_date)
      where o.finished_at is null and o.status = 'cleared' and o.trade_date = ${today}
    ) moves group by account_id, asset_id having sum(change) <> 0 order by account_id, asset_id`);
  return tx
    .select()
    .from(netDeliveries)
    .where(and(isNull(netDeliveries.settledAt), eq(netDeliveries.tradeDate, today)));
}

/** §4.3.2.1: net sellers' shares are locked. Net buyers may trade on theirs tomorrow, before they arrive. */
async function lockSellers(ctx: DepositoryContext, deliveries: NetDelivery[]): Promise<void> {
  const { tx, today } = ctx;
  const lock = deliveryLock({ tradeDate: today });
  for (const chunk of chunksOf(
    deliveries.filter(({ quantity }) => toUnits(quantity) < 0n),
    CHUNK_SIZE,
  )) {
    await withBook(ctx, chunk, (book) => {
      for (const sale of chunk)
        book.holdUpTo(
          sale,
          { ...lock, quantity: -toUnits(sale.quantity) },
          { usableOn: today, order: "fifo", use: "encumber" },
        );
    });
  }
  const arriving = deliveries
    .filter(({ quantity }) => toUnits(quantity) > 0n)
    .map(
      ({ accountId, assetId, quantity }): Claim => ({
        accountId,
        assetId,
        quantity: toUnits(quantity),
        origin: "trade",
      }),
    );
  await storeClaims(tx, [{ reference: lock.reference, claims: arriving }]);
}

export const netClearingStep: Step = {
  key: "etf.clear",
  label: t("ETF 轧差清算，组合证券过户", "Net the day's ETF business, and move its baskets"),
  at: DAY_END,
  phase: "after_netting",
  follows: tradeNettingStep,
  roles: ["broker"],
  async run(ctx) {
    const counts = await clearOrders(ctx);
    const deliveries = await netShares(ctx);
    if (deliveries.length === 0) return counts;
    await lockSellers(ctx, deliveries);
    await setGoldQuotas(ctx, deliveries);
    return { processed: counts.processed + deliveries.length, failed: counts.failed };
  },
};
