import { and, eq, isNull, lte, type SQL, sql } from "drizzle-orm";
import { toSnakeCase } from "drizzle-orm/casing";
import { etfOrders, etfs, netDeliveries, pcfs } from "@/db/schema/etf";
import { exchangeTrades } from "@/db/schema/exchange";
import { chunksOf, distinct, keysOf } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { tradeNettingStep } from "@/server/clearing/exchange/settlement";
import { scheduleNetCash } from "@/server/clearing/net-cash";
import type { IsoDate } from "@/server/engine/dates";
import type { LotRule } from "@/server/engine/lots";
import { sharesText, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { etfOrderLifecycle } from "@/server/rulebooks/etf/orders/lifecycle";
import { type EtfOrder, finishOrders, openOrders, settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { sendTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import { pcfFigure } from "@/server/rulebooks/etf/pcf/history";
import { type Commitment, releaseCommitments, storeCommitments } from "@/server/settlement/commitments/record";
import { CHUNK_SIZE, withBook } from "@/server/settlement/ledger";
import { settleOrders } from "./gross";
import { disposalsOf, feeLegs, instructionOf, parcelLegs, parcelsOf, substitutionLegs } from "./legs";
import { deliveryLock, isNetPurchase, isNetSale, type NetDelivery, sharesOwedBy } from "./net-dues";

/**
 * §4.4.1.3. Creations go first, since they supply the stock that redemptions take. An order whose basket is short fails
 * whole. Returns the other orders.
 */
async function moveBaskets(ctx: DepositoryContext, orders: EtfOrder[]): Promise<EtfOrder[]> {
  const inKind = orders.filter(({ mode }) => mode.basket === "evening");
  const creations = inKind.filter(({ type }) => type === "creation");
  const redemptions = inKind.filter(({ type }) => type === "redemption");
  const endings = await settleOrders(ctx, [...creations, ...redemptions], (order, etf) =>
    parcelsOf(order, etf).flatMap((parcel) => parcelLegs(order, parcel, ctx.today)),
  );
  const failures = endings.filter(({ status }) => status === "failed");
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
  await etfOrderLifecycle.move(
    tx,
    cleared.map(({ id }) => ({ id, status: "cleared" })),
  );
  await releaseCommitments(
    tx,
    cleared.map(({ orderNo }) => orderNo),
  );
  await sendTaxNotices(
    ctx,
    cleared.flatMap((order) => disposalsOf(order, parcelsOf(order, etfOf(order.etfId)))),
  );
  return { processed: due.length, failed: due.length - cleared.length };
}

/**
 * The day's ETF trades and cleared orders, each as a signed change in a holding. An order is priced at its PCF's NAV.
 */
const movesOf = (today: IsoDate): SQL => sql`(
  select ${exchangeTrades.accountId}, ${exchangeTrades.securityId},
    ${exchangeTrades.participantOrgId}, ${exchangeTrades.cashAccountId}, ${exchangeTrades.price},
    case when ${eq(exchangeTrades.side, "buyer")} then ${exchangeTrades.quantity} else -${exchangeTrades.quantity} end
  from ${exchangeTrades}
  join ${etfs} on ${etfs.id} = ${exchangeTrades.securityId}
  where ${eq(exchangeTrades.tradeDate, today)}
  union all
  select ${etfOrders.accountId}, ${etfOrders.etfId},
    ${etfOrders.participantOrgId}, ${etfOrders.cashAccountId}, ${pcfFigure("nav")},
    case when ${eq(etfOrders.type, "creation")} then ${etfOrders.shares} else -${etfOrders.shares} end
  from ${etfOrders}
  join ${pcfs} on (${pcfs.etfId}, ${pcfs.tradingDay}) = (${etfOrders.etfId}, ${etfOrders.tradeDate})
  where ${and(isNull(etfOrders.finishedAt), eq(etfOrders.status, "cleared"), eq(etfOrders.tradeDate, today))}
) as moves (account_id, asset_id, participant_org_id, cash_account_id, price, change)`;

/** Of the shares that were sold or redeemed, weighted by quantity. It values a short sale. */
const averageSalePrice = sql`coalesce(
  round(sum(-change * price) filter (where change < 0) / sum(-change) filter (where change < 0), 9), 0)`;

/** Nets each account's trades and orders in each ETF into one delivery, and returns the day's deliveries. */
async function netShares({ tx, today }: DepositoryContext): Promise<NetDelivery[]> {
  const values: Record<Exclude<keyof NetDelivery, "id" | "settledAt">, SQL> = {
    tradeDate: sql`${today}::date`,
    accountId: sql`account_id`,
    assetId: sql`asset_id`,
    participantOrgId: sql`min(participant_org_id)`,
    cashAccountId: sql`min(cash_account_id)`,
    quantity: sql`sum(change)`,
    price: averageSalePrice,
  };
  const columns = keysOf(values).map((key) => sql.identifier(toSnakeCase(key)));
  await tx.execute(sql`
    insert into ${netDeliveries} (${sql.join(columns, sql`, `)})
    select ${sql.join(Object.values(values), sql`, `)}
    from ${movesOf(today)}
    group by account_id, asset_id
    having sum(change) <> 0
    order by account_id, asset_id`);
  return tx
    .select()
    .from(netDeliveries)
    .where(and(isNull(netDeliveries.settledAt), eq(netDeliveries.tradeDate, today)));
}

/** A net seller that holds too few shares, as when a creation that it sold has failed, and how many it lacks. */
type ShortSale = { sale: NetDelivery; shortBy: Units };

/** §4.3.2.1: net sellers' shares are locked. One that is short has what it holds locked. */
async function lockSellers(ctx: DepositoryContext, sales: NetDelivery[]): Promise<ShortSale[]> {
  const lock = deliveryLock({ tradeDate: ctx.today });
  const take: LotRule = { usableOn: ctx.today, order: "fifo", use: "encumber" };
  const short: ShortSale[] = [];
  for (const chunk of chunksOf(sales, CHUNK_SIZE)) {
    await withBook(ctx, chunk, (book) => {
      for (const sale of chunk) {
        const owed = sharesOwedBy(sale);
        const { shortBy } = book.hold(sale, { ...lock, quantity: owed }, take);
        if (shortBy === 0n) continue;
        book.holdUpTo(sale, { ...lock, quantity: owed }, take);
        short.push({ sale, shortBy });
      }
    });
  }
  return short;
}

/**
 * Net buyers may trade on their shares tomorrow, before they arrive. What a seller lacks is committed, so that shares
 * which come free overnight, as when a freeze is lifted, cannot be sold a second time.
 */
async function commitDeliveries(ctx: DepositoryContext, purchases: NetDelivery[], short: ShortSale[]): Promise<void> {
  const arriving = purchases.map(
    ({ accountId, assetId, quantity }): Commitment => ({
      accountId,
      assetId,
      quantity: toUnits(quantity),
      origin: "trade",
    }),
  );
  const lacking = short.map(
    ({ sale: { accountId, assetId }, shortBy }): Commitment => ({
      accountId,
      assetId,
      quantity: shortBy,
      use: "settle",
    }),
  );
  const { reference } = deliveryLock({ tradeDate: ctx.today });
  await storeCommitments(ctx.tx, [{ reference, commitments: [...arriving, ...lacking] }]);
}

/** The default comes only at tomorrow's settlement, so there is a day in which to find the shares. */
async function warnOfShortSales(ctx: DepositoryContext, short: ShortSale[]): Promise<void> {
  if (short.length === 0) return;
  const accountOf = await loadAccountsById(
    ctx.tx,
    short.map(({ sale }) => sale.accountId),
  );
  const etfOf = await loadEtfsById(ctx.tx);
  const due = momentOf(ctx, SETTLEMENT_TIME, ctx.calendar.next(ctx.today));
  const notices = short.flatMap(({ sale, shortBy }) => {
    const { number, orgId: keeperOrgId } = accountOf(sale.accountId);
    const { code } = etfOf(sale.assetId);
    const shares = sharesText(shortBy);
    const message = t(
      `账户 ${number} 今日净卖出或赎回的 ${code} 缺 ${shares} 份。若 ${due} 仍不足，将构成证券交收违约。`,
      `${number} is short of ${shares} of the shares of ${code} that it sold or redeemed today. If it still is at ${due}, that is a default.`,
    );
    const filters = { account: number, fund: code };
    const page = linkTo("etf-orders", { tab: "netted", filters, from: ctx.today, to: ctx.today });
    return distinct([keeperOrgId, sale.participantOrgId]).map((orgId) => ({ orgId, message, page }));
  });
  await notify(ctx, notices);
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
    const short = await lockSellers(ctx, deliveries.filter(isNetSale));
    await commitDeliveries(ctx, deliveries.filter(isNetPurchase), short);
    await warnOfShortSales(ctx, short);
    return { processed: counts.processed + deliveries.length, failed: counts.failed };
  },
};
