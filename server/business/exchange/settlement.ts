import { eq, max, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { anyOf, copyRows, selectValues } from "@/db/bulk";
import { accounts } from "@/db/schema/custody";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import type { Market, Role, Side } from "@/lib/choices";
import { chunksOf } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { notify } from "@/server/access/inbox";
import { EXCHANGE_NET, scheduleNetCash } from "@/server/business/custody/net-cash";
import type { DayContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import type { Leg, PositionKey } from "@/server/engine/instruction";
import { CLEARING_ACCOUNT, cashLeg, deliver, FEE_ACCOUNT, type Instruction } from "@/server/engine/instruction";
import type { LotOrigin } from "@/server/engine/lots";
import { formatShares, fromUnits, minUnits, toUnits, type Units } from "@/server/engine/money";
import type { Claim } from "@/server/settlement/claims";
import { BOUGHT_IN, dropClaims, storeClaims } from "@/server/settlement/claims";
import { idOf } from "@/server/settlement/instructions";
import { CHUNK_SIZE, postSurely, runBook } from "@/server/settlement/ledger";
import { type GrossResult, schedule, settleGross } from "@/server/settlement/queue";
import { raiseExceptions, resolveExceptions } from "@/server/timetable/exceptions";
import { DAY_END, SETTLEMENT_TIME, type Step } from "@/server/timetable/timetable";
import { loadAccountsById } from "../custody/accounts";
import { settleNetCash } from "../custody/net-cash";
import { spendTaxableShares } from "../custody/restricted-shares";

const DELIVERY_BATCH = "exchange.deliveries";

export const memberRoles = ["broker", "custodian"] satisfies Role[];

const x = exchangeTrades;

/** §5.1: one figure for each reserve account, over every product, against the depository. */
async function clearCash(ctx: DayContext): Promise<number> {
  const { tx, today } = ctx;
  const total = (figure: SQLWrapper, side: Side): SQL<string> =>
    sql`coalesce(sum(${figure}) filter (where ${x.side} = ${side}), 0)`;
  const sums = await tx
    .select({
      market: x.market,
      participantOrgId: x.participantOrgId,
      cashAccountId: x.cashAccountId,
      bought: sql<string>`-${total(x.clearingAmount, "buyer")}`,
      sold: total(x.clearingAmount, "seller"),
      netAmount: sql<string>`sum(${x.netAmount})`,
    })
    .from(x)
    .where(eq(x.tradeDate, today))
    .groupBy(x.market, x.participantOrgId, x.cashAccountId)
    .orderBy(x.cashAccountId);
  if (sums.length === 0) return 0;
  const nets = sums.map((net) => ({
    ...net,
    fees: fromUnits(toUnits(net.sold) - toUnits(net.bought) - toUnits(net.netAmount)),
  }));
  const settlementDate = ctx.calendar.next(today);
  const cleared = nets.map((net) => {
    const [amount, fees] = [toUnits(net.netAmount), toUnits(net.fees)];
    const legs = [
      cashLeg(net.cashAccountId, amount),
      cashLeg(FEE_ACCOUNT, fees),
      cashLeg(CLEARING_ACCOUNT, -amount - fees),
    ];
    return { net, instruction: { kind: EXCHANGE_NET, reference: today, legs } };
  });
  await scheduleNetCash(
    ctx,
    settlementDate,
    cleared.map(({ instruction }) => instruction),
  );
  await copyRows(
    tx,
    exchangeNets,
    cleared.map(({ net, instruction }) => ({
      ...net,
      tradeDate: today,
      settlementDate,
      instructionId: idOf(instruction),
    })),
  );
  await notify(
    ctx,
    nets.map(({ participantOrgId: orgId, netAmount }) => {
      const amount = withSeparators(netAmount.replace("-", ""));
      const way = netAmount.startsWith("-") ? t("应付", "pay") : t("应收", "receive");
      const message = t(
        `${today} 场内交易轧差后，${settlementDate} ${way.zh} ${amount} 元。`,
        `For the exchange trades of ${today}, you ${way.en} ${amount} on ${settlementDate}.`,
      );
      return { orgId, message, page: "trading?tab=nets" };
    }),
  );
  return nets.length;
}

/**
 * §5.3: a net buy makes one lot dated today. A net sale is delivered at once, unless it is short or another order has a
 * claim on the holding. Then it waits for the day's splits, merges and baskets, which may supply it.
 */
async function clearSecurities(ctx: DayContext): Promise<void> {
  const { tx, today } = ctx;
  await runBook(ctx, {
    chunks: netPositions(ctx),
    // No holding comes twice, so there is nothing to gain by keeping it.
    mostPositions: 10 * CHUNK_SIZE,
    positionsOf: ({ accountId, assetId, net, unnetted }) => [
      { accountId, assetId, amount: unnetted > 0n ? -unnetted : net },
      { accountId: CLEARING_ACCOUNT, assetId },
    ],
    decide(book, position) {
      const { buys, sale } = movementsOf(position, today);
      for (const buy of buys) postSurely(book, buy);
      return sale && (position.isClaimed || !book.postIfCovered(sale)) ? sale : undefined;
    },
    record: (waiting) =>
      schedule(
        tx,
        waiting.flatMap((instruction) =>
          instruction ? { instruction, batch: DELIVERY_BATCH, settleOn: today, sequence: "" } : [],
        ),
      ),
  });
  await spendTaxableShares(ctx);
}

/** What an ETF redemption gave and was sold stays unnetted: it cannot cancel a purchase, which a creation may need first. */
type NetPosition = PositionKey & { market: Market; net: Units; unnetted: Units; isClaimed: boolean };

/** By account. An ETF's shares are left out: they move on T+1, netted with its creations. */
async function* netPositions({ tx, today, onStepProgress }: DayContext): AsyncGenerator<NetPosition[]> {
  const [last] = await tx.select({ id: max(accounts.id) }).from(accounts);
  await tx.execute(sql`declare nets no scroll cursor for
    select market, account_id, security_id, bought - sold, least(bought, sold, coalesce(redeemed, 0)), other.account_id is not null
    from (select market, account_id, security_id, coalesce(sum(quantity) filter (where side = 'buyer'), 0) as bought, coalesce(sum(quantity) filter (where side = 'seller'), 0) as sold
      from exchange_trades where trade_date = ${today} and security_id not in (select id from securities where is_etf) group by 2, 3, 1) as traded
    left join (select account_id, asset_id as security_id, sum(quantity) filter (where origin = 'redeemed') as redeemed from claims group by 1, 2) as other using (account_id, security_id)
    order by 2, 3`);
  for (;;) {
    const nets = await selectValues<[Market, number, number, string, string, boolean]>(
      tx,
      sql.raw(`fetch ${CHUNK_SIZE} from nets`),
    );
    if (!nets[0]) break;
    await onStepProgress?.(nets[0][1] / (last?.id ?? 1));
    yield nets.map(([market, accountId, assetId, net, unnetted, isClaimed]) => ({
      market,
      accountId,
      assetId,
      net: toUnits(net),
      unnetted: toUnits(unnetted),
      isClaimed,
    }));
  }
  await tx.execute(sql`close nets`);
}

type Movements = { buys: Instruction[]; sale: Instruction | undefined };

function movementsOf({ market, accountId, assetId, net, unnetted }: NetPosition, today: IsoDate): Movements {
  const trade = (legs: Leg[]): Instruction => ({ id: undefined, kind: "exchange.trade", reference: today, legs });
  const buy = (quantity: Units, origin: LotOrigin): Instruction[] =>
    quantity > 0n
      ? [
          trade(
            deliver({ from: CLEARING_ACCOUNT, to: accountId, assetId, quantity, lot: { origin, registeredOn: today } }),
          ),
        ]
      : [];
  const sold = unnetted - minUnits(net, 0n);
  return {
    buys: [...buy(net, BOUGHT_IN[market]), ...buy(unnetted, "trade")],
    sale: sold > 0n ? trade(deliver({ from: accountId, to: CLEARING_ACCOUNT, assetId, quantity: sold })) : undefined,
  };
}

const debitOf = ({ legs }: Instruction): Instruction["legs"][number] => present(legs[0], "a delivery's debit");

const owedKey = (instruction: Instruction): string =>
  `exchange.owed:${instruction.reference}:${debitOf(instruction).accountId}:${debitOf(instruction).assetId}`;

/** The buyers have their shares. A seller whose shares were frozen or delivered meanwhile owes them, and is tried each day. */
async function carryOver(ctx: DayContext, results: GrossResult[]): Promise<void> {
  const earlier = results.filter(({ instruction }) => instruction.reference < ctx.today);
  await dropClaims(
    ctx.tx,
    earlier.map(({ instruction }) => owedKey(instruction)),
  );
  await resolveExceptions(
    ctx,
    earlier.filter(({ outcome }) => outcome.settled).map(({ instruction }) => owedKey(instruction)),
    t("已补交付", "Delivered on a later day"),
  );
  const owed = results
    .filter(({ outcome }) => !outcome.settled)
    .map(({ instruction: { kind, reference, legs } }): Instruction => ({ kind, reference, legs }));
  const accountOf = await loadAccountsById(
    ctx.tx,
    owed.map((instruction) => debitOf(instruction).accountId),
  );
  await schedule(
    ctx.tx,
    owed.map((instruction) => ({
      instruction,
      batch: DELIVERY_BATCH,
      settleOn: ctx.calendar.next(ctx.today),
      sequence: "",
    })),
  );
  const defaults = owed.map((instruction) => {
    const { accountId, assetId, amount } = debitOf(instruction);
    const [{ number, orgId }, shares] = [accountOf(accountId), withSeparators(formatShares(-amount))];
    const message = t(
      `账户 ${number} 未能交付 ${instruction.reference} 净卖出的 ${shares} 份，构成证券交收违约，每日日终重试。`,
      `${number} could not deliver the ${shares} that it sold on ${instruction.reference}. It is in default, and is tried again at each day's end.`,
    );
    const claim: Claim = { accountId, assetId, quantity: -amount, use: "sell" };
    return { key: owedKey(instruction), code: "SECURITIES_DEFAULT" as const, message, orgId, claim };
  });
  await storeClaims(
    ctx.tx,
    defaults.map(({ key, claim }) => ({ reference: key, claims: [claim] })),
  );
  await notify(
    ctx,
    (await raiseExceptions(ctx, defaults)).map(({ orgId, message }) => ({ orgId, message, page: "holdings" })),
  );
}

export const exchangeSteps: Step[] = [
  {
    key: "exchange.cash",
    label: t("场内交易资金净额交收", "Settle net trading cash"),
    at: SETTLEMENT_TIME,
    phase: "net",
    roles: memberRoles,
    run: (ctx) =>
      settleNetCash(ctx, EXCHANGE_NET, (ids) =>
        ctx.tx.update(exchangeNets).set({ settledAt: ctx.now }).where(anyOf(exchangeNets.instructionId, ids)),
      ),
  },
  {
    key: "exchange.clear",
    label: t("场内交易轧差清算", "Net the day's exchange trades"),
    at: DAY_END,
    phase: "net",
    roles: memberRoles,
    async run(ctx) {
      const processed = await clearCash(ctx);
      if (processed > 0) await clearSecurities(ctx);
      return { processed, failed: 0 };
    },
  },
  {
    key: "exchange.deliver",
    label: t("待交付的净卖出证券交付", "Deliver the net sales that had to wait"),
    at: DAY_END,
    phase: "deliveries",
    roles: [],
    run: async (ctx) => {
      const troubled: GrossResult[] = [];
      const isTroubled = ({ instruction, outcome }: GrossResult): boolean =>
        !outcome.settled || instruction.reference < ctx.today;
      const counts = await settleGross(ctx, {
        batch: DELIVERY_BATCH,
        recordChunk: async (results) => void troubled.push(...results.filter(isTroubled)),
      });
      for (const chunk of chunksOf(troubled, CHUNK_SIZE)) await carryOver(ctx, chunk);
      return counts;
    },
  },
];
