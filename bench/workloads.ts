import { deepEqual, equal } from "node:assert/strict";
import { copyRows, reserveIds } from "@/db/bulk";
import { type DepositoryTx, depositoryTransaction } from "@/db/client";
import { blockTrades } from "@/db/schema/block-trade";
import { exchangeTrades } from "@/db/schema/exchange";
import { lofOrders } from "@/db/schema/lof";
import type { Fee, Side } from "@/lib/choices";
import { present } from "@/lib/refusal";
import { orderNumber } from "@/server/clearing/intake/order-numbers";
import { requireSound } from "@/server/cli/commands/verify";
import { verifyDatabase } from "@/server/desk/verification";
import type { IsoDate, Moment } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { storeCommitments } from "@/server/settlement/commitments/record";
import {
  accountNumber,
  type BenchMarket,
  FAILING,
  FIRST_ACCOUNT_ID,
  firmOf,
  fundOf,
  GROUPS,
  OPENING_CASH,
  query,
  STOCKS_HELD,
  skewed,
  slotOf,
  stockOf,
} from "./market";

// A day's business of each kind. Each keeps its own account of the result, in plain integers and with none of the product's arithmetic.

const ROWS_PER_COPY = 50_000;

/** What the timetable and the manager do, at a time of T or T+1. Whatever lies between two phases is not measured. */
export type Phase = { until: Moment } | { login: string; path: string; inputs: Record<string, unknown>[]; at: Moment };

export type Workload = {
  phases: Phase[];
  /** Fen, by cash account. */
  cashChanges: Map<number, bigint>;
  failures: number;
  countFailures: string;
};

export type Day = { date: IsoDate; next: IsoDate };

const halfUp = (value: bigint, divisor: bigint): bigint => (value * 2n + divisor) / (divisor * 2n);

function yuan(fen: bigint): string {
  if (fen < 0n) return `-${yuan(-fen)}`;
  return `${fen / 100n}.${String(fen % 100n).padStart(2, "0")}`;
}

function add(totals: Map<number, bigint>, key: number, amount: bigint): void {
  totals.set(key, (totals.get(key) ?? 0n) + amount);
}

const BLOCK_HANDLING_RATE = 2_387n;
const EXCHANGE_HANDLING_RATE = 3_410n;

/** The rates in force in October 2026, in hundred-millionths. */
function feesOn(turnover: bigint, side: Side, handling: bigint): Record<Fee, bigint> {
  const fee = (rate: bigint): bigint => halfUp(turnover * rate, 100_000_000n);
  return {
    stampDuty: side === "seller" ? fee(50_000n) : 0n,
    transferFee: fee(1_000n),
    riskFund: fee(900n),
    handlingFee: fee(handling),
    regulatoryFee: fee(2_000n),
  };
}

const netOf = (turnover: bigint, side: Side, fees: Record<Fee, bigint>): bigint =>
  Object.values(fees).reduce((net, fee) => net - fee, side === "seller" ? turnover : -turnover);

type Deal = Record<Side, number> & { held: number; quantity: number; price: bigint; fails: boolean };

/** A random trade between two accounts of one group. To make one fail, it sells more than its account could ever hold. */
function drawDeal({ accounts, random }: BenchMarket, available: (slot: number) => number): Deal {
  for (;;) {
    const group = skewed(random(), GROUPS);
    const members = accounts / GROUPS;
    const drawMember = (): number => group + GROUPS * Math.floor(random() * members);
    const seller = drawMember();
    const buyer = drawMember();
    const held = Math.floor(random() * STOCKS_HELD);
    const fails = random() < FAILING;
    const quantity = fails ? 500_000 : 100 * (1 + Math.floor(random() * 30));
    if (seller !== buyer && (fails || available(slotOf(seller, held)) >= quantity))
      return { seller, buyer, held, quantity, fails, price: BigInt(500 + Math.floor(random() * 2_000)) };
  }
}

async function inBatches(
  market: BenchMarket,
  size: number,
  write: (tx: DepositoryTx, numbers: number[]) => Promise<void>,
): Promise<void> {
  for (let start = 0; start < size; start += ROWS_PER_COPY) {
    const numbers = Array.from({ length: Math.min(ROWS_PER_COPY, size - start) }, (_, index) => start + index + 1);
    await depositoryTransaction(market.db, "write", (tx) => write(tx, numbers));
  }
}

const move = ({ holdings }: BenchMarket, slot: number, change: number): void =>
  holdings.set([(holdings[slot] ?? 0) + change], slot);
const stockId = ({ stockIds }: BenchMarket, { seller, held }: Deal): number =>
  present(stockIds[stockOf(seller, held)], "a stock");
const SIDES = ["seller", "buyer"] as const;

async function gross(market: BenchMarket, size: number, { date, next }: Day): Promise<Workload> {
  const cashChanges = new Map<number, bigint>();
  let failures = 0;
  await inBatches(market, size, (tx, numbers) =>
    copyRows(
      tx,
      blockTrades,
      numbers.map((number) => {
        const deal = drawDeal(market, (slot) => market.holdings[slot] ?? 0);
        const { seller, buyer, quantity, price } = deal;
        failures += Number(deal.fails);
        for (const side of deal.fails ? [] : SIDES) {
          const turnover = BigInt(quantity) * price;
          add(
            cashChanges,
            firmOf(market, deal[side]).cash.block,
            netOf(turnover, side, feesOn(turnover, side, BLOCK_HANDLING_RATE)),
          );
          move(market, slotOf(deal[side], deal.held), side === "seller" ? -quantity : quantity);
        }
        return {
          tradeDate: date,
          tradeNo: String(number),
          securityId: stockId(market, deal),
          quantity: String(quantity),
          price: yuan(price),
          commission: "0",
          initiator: "seller" as const,
          cycle: 1,
          sellerAccountId: FIRST_ACCOUNT_ID + seller,
          sellerCashAccountId: firmOf(market, seller).cash.block,
          buyerAccountId: FIRST_ACCOUNT_ID + buyer,
          buyerCashAccountId: firmOf(market, buyer).cash.block,
        };
      }),
    ),
  );
  return {
    cashChanges,
    failures,
    phases: [{ until: `${date} 17:00:00` }, { until: `${next} 16:00:00` }],
    countFailures: `select count(*) from block_results where not settled and at::date = '${next}'`,
  };
}

/** The sellers of 2% of the trades turn out short, as if a court had taken their shares since. */
async function net(market: BenchMarket, size: number, { date, next }: Day): Promise<Workload> {
  const cashChanges = new Map<number, bigint>();
  const unsold = market.holdings.slice();
  const nets = new Int32Array(market.holdings.length);
  await inBatches(market, size, async (tx, numbers) => {
    const rows = numbers.flatMap((number) => {
      const deal = drawDeal(market, (slot) => unsold[slot] ?? 0);
      return SIDES.map((side) => {
        const account = deal[side];
        const turnover = BigInt(deal.quantity) * deal.price;
        const slot = slotOf(deal[side], deal.held);
        const firm = firmOf(market, account);
        const fees = feesOn(turnover, side, EXCHANGE_HANDLING_RATE);
        add(cashChanges, firm.cash.exchange, netOf(turnover, side, fees));
        nets[slot] = (nets[slot] ?? 0) + (side === "seller" ? -deal.quantity : deal.quantity);
        if (side === "seller" && !deal.fails) unsold[slot] = (unsold[slot] ?? 0) - deal.quantity;
        return {
          tradeDate: date,
          market: "SH" as const,
          tradeNo: String(number),
          side,
          securityId: stockId(market, deal),
          quantity: String(deal.quantity),
          price: yuan(deal.price),
          accountId: FIRST_ACCOUNT_ID + account,
          account: accountNumber(account),
          subAccount: "",
          orgId: firm.id,
          participantOrgId: firm.id,
          cashAccountId: firm.cash.exchange,
          ...(Object.fromEntries(Object.entries(fees).map(([fee, amount]) => [fee, yuan(amount)])) as Record<
            Fee,
            string
          >),
          clearingAmount: yuan(side === "seller" ? turnover : -turnover),
          netAmount: yuan(netOf(turnover, side, fees)),
        };
      });
    });
    await copyRows(tx, exchangeTrades, rows);
  });
  let failures = 0;
  nets.forEach((change, slot) => {
    if ((market.holdings[slot] ?? 0) + change < 0) failures += 1;
    else move(market, slot, change);
  });
  return {
    cashChanges,
    failures,
    phases: [{ until: `${date} 17:00:00` }, { until: `${next} 16:00:00` }],
    countFailures: "select count(*) from exceptions where code = 'SECURITIES_DEFAULT'",
  };
}

const NAV = 12_345n;

type OrderTally = {
  /** Each holding, less what the orders so far redeem from it. */
  unredeemed: Int32Array;
  /** The manager's answers for the orders that it fails. */
  failed: object[];
};

/** Three in five are purchases. */
function drawOrder(
  market: BenchMarket,
  date: IsoDate,
  id: number,
  { unredeemed, failed }: OrderTally,
): typeof lofOrders.$inferInsert {
  const { random, funds, managerOrgId } = market;
  const account = skewed(random(), GROUPS) + GROUPS * Math.floor((random() * market.accounts) / GROUPS);
  const slot = slotOf(account, STOCKS_HELD);
  const firm = firmOf(market, account);
  const shares = 100 * (1 + Math.floor(random() * 30));
  // A thousand shares stay, so that no minimum holding forces a redemption.
  const redeems = random() < 0.4 && (unredeemed[slot] ?? 0) >= shares + 1_000;
  const orderNo = orderNumber(date, id);
  const amount = BigInt(100_000 + Math.floor(random() * 400_000));
  const bought = halfUp((amount - halfUp(amount * 12n, 1_012n)) * 10_000n, NAV) / 100n;
  if (redeems) unredeemed[slot] = (unredeemed[slot] ?? 0) - shares;
  if (random() < FAILING) failed.push({ orderNo, result: "fail" });
  else move(market, slot, redeems ? -shares : Number(bought));
  return {
    id,
    orderNo,
    orgId: firm.id,
    managerOrgId,
    fundId: present(funds[fundOf(account)], "a fund").id,
    kind: redeems ? ("redemption" as const) : ("purchase" as const),
    venue: "on-exchange" as const,
    accountId: FIRST_ACCOUNT_ID + account,
    account: accountNumber(account),
    subAccount: "",
    holderName: `示例客户${account}`,
    participantOrgId: firm.id,
    cashAccountId: firm.cash.fund,
    applicationDate: date,
    placedAt: `${date} 10:00:00`,
    byShares: redeems,
    applied: redeems ? String(shares) : yuan(amount),
    discount: "1",
    status: "accepted" as const,
  };
}

/** The manager fails 2% of the orders by name, and confirms the rest. */
async function lof(market: BenchMarket, size: number, { date, next }: Day): Promise<Workload> {
  const { funds } = market;
  const tally: OrderTally = { unredeemed: market.holdings.slice(), failed: [] };
  const { failed } = tally;
  await inBatches(market, size, async (tx, numbers) => {
    const nextId = await reserveIds(tx, lofOrders, numbers.length);
    const orders = numbers.map(() => drawOrder(market, date, nextId(), tally));
    await copyRows(tx, lofOrders, orders);
    await storeCommitments(
      tx,
      orders
        .filter(({ byShares }) => byShares)
        .map(({ orderNo, accountId, fundId, applied }) => ({
          reference: orderNo,
          commitments: [{ accountId, assetId: fundId, quantity: BigInt(applied) * 100n, use: "redeem" }],
        })),
    );
  });
  const manager = (path: string, inputs: Record<string, unknown>[]): Phase => ({
    login: "m",
    path: `manager.${path}`,
    inputs,
    at: `${date} 18:00:00`,
  });
  return {
    cashChanges: new Map(),
    failures: failed.length,
    countFailures: "select count(*) from lof_orders where status = 'failed'",
    phases: [
      { until: `${date} 17:00:00` },
      manager(
        "funds.sendNav",
        funds.map(({ code }) => ({ fund: code, date, nav: "1.2345" })),
      ),
      manager("confirmations.submit", failed.length > 0 ? [{ rows: failed }] : []),
      manager(
        "confirmations.confirmRest",
        funds.map(({ code }) => ({ fund: code, applicationDate: date })),
      ),
      { until: `${next} 12:00:00` },
    ],
  };
}

export const workloads = { gross, net, lof };
export type WorkloadName = keyof typeof workloads;

/** A fast wrong answer is no answer. */
export async function requireRight(
  market: BenchMarket,
  { cashChanges, failures, countFailures }: Workload,
): Promise<void> {
  const { db, holdings, stockIds, funds } = market;
  requireSound(await verifyDatabase(db));
  equal(Number((await query(db, countFailures))[0]?.count), failures, "the failures");
  const cash = await query<{ id: number; balance: string }>(
    db,
    `select account_id as id, balance from balances where asset_id = ${CASH}`,
  );
  for (const [id, change] of cashChanges)
    equal(cash.find((row) => row.id === id)?.balance, yuan(OPENING_CASH + change), `the cash of account ${id}`);
  // Weighted by account, so that shares in the wrong account show.
  const expected = new Map<number, bigint>();
  holdings.forEach((shares, slot) => {
    const account = Math.floor(slot / (STOCKS_HELD + 1));
    const held = slot % (STOCKS_HELD + 1);
    add(
      expected,
      present(held === STOCKS_HELD ? funds[fundOf(account)]?.id : stockIds[stockOf(account, held)], "an asset"),
      BigInt(shares) * BigInt(FIRST_ACCOUNT_ID + account),
    );
  });
  const found = await query<{ id: number; total: string }>(
    db,
    `select asset_id as id, trunc(sum(balance * account_id)) as total from balances where account_id >= ${FIRST_ACCOUNT_ID} group by 1`,
  );
  deepEqual(new Map(found.map(({ id, total }) => [id, BigInt(total)])), expected, "the holdings");
}
