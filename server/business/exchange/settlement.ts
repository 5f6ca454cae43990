import { eq, sql } from "drizzle-orm";
import { anyOf, copyRows, selectValues } from "@/db/bulk";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import { claims } from "@/db/schema/ledger";
import type { Market, Role } from "@/lib/choices";
import { markets } from "@/lib/choices";
import { chunksOf, keysOf } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { notify } from "@/server/access/inbox";
import { EXCHANGE_NET, scheduleNetCash } from "@/server/business/custody/net-cash";
import type { DayContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import type { Leg } from "@/server/engine/instruction";
import { CLEARING_ACCOUNT, cashLeg, deliver, FEE_ACCOUNT, type Instruction } from "@/server/engine/instruction";
import type { LotOrigin } from "@/server/engine/lots";
import { formatShares, minUnits, toUnits, type Units } from "@/server/engine/money";
import type { Claim } from "@/server/settlement/claims";
import { dropClaims, storeClaims } from "@/server/settlement/claims";
import { idOf } from "@/server/settlement/instructions";
import { CHUNK_SIZE, legsOf, postSurely, runBook } from "@/server/settlement/ledger";
import { type GrossResult, schedule, settleGross } from "@/server/settlement/queue";
import { raiseExceptions, resolveExceptions } from "@/server/timetable/exceptions";
import { DAY_END, SETTLEMENT_TIME, type Step } from "@/server/timetable/timetable";
import { loadAccountsById } from "../custody/accounts";
import { settleNetCash } from "../custody/net-cash";
import { spendTaxableShares } from "../custody/restricted-shares";
import { BOUGHT_IN } from "./trades";

const DELIVERY_BATCH = "exchange.deliveries";

export const memberRoles = ["broker", "custodian"] satisfies Role[];

const x = exchangeTrades;

/** §5.1: one figure for each reserve account, over every product, against the depository. */
async function clearCash(ctx: DayContext): Promise<number> {
  const { tx, today } = ctx;
  const nets = await tx
    .select({
      market: x.market,
      participantOrgId: x.participantOrgId,
      cashAccountId: x.cashAccountId,
      bought: sql<string>`sum(greatest(-${x.clearingAmount}, 0))`,
      sold: sql<string>`sum(greatest(${x.clearingAmount}, 0))`,
      fees: sql<string>`sum(${x.clearingAmount} - ${x.netAmount})`,
      netAmount: sql<string>`sum(${x.netAmount})`,
    })
    .from(x)
    .where(eq(x.tradeDate, today))
    .groupBy(x.market, x.participantOrgId, x.cashAccountId)
    .orderBy(x.cashAccountId);
  if (nets.length === 0) return 0;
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

/** §5.3: a net buy makes one lot dated today. Net sells wait for the day's splits and merges, which may supply them. */
async function clearSecurities(ctx: DayContext): Promise<void> {
  const { tx, today } = ctx;
  // An ETF's shares move on T+1, netted with its creations.
  await tx.execute(sql`declare nets no scroll cursor for
    select market, account_id, security_id, bought - sold, least(bought, sold, coalesce(redeemed, 0))
    from (select market, account_id, security_id, coalesce(sum(quantity) filter (where side = 'buyer'), 0) as bought, coalesce(sum(quantity) filter (where side = 'seller'), 0) as sold
      from exchange_trades where trade_date = ${today} and security_id not in (select id from securities where is_etf) group by 2, 3, 1) as traded
    left join (select account_id, asset_id as security_id, sum(quantity) as redeemed from claims where origin = 'redeemed' group by 1, 2) as baskets using (account_id, security_id)
    order by 2, 3`);
  async function* fetched(): AsyncGenerator<Movements[]> {
    for (;;) {
      const nets = await selectValues<NetPosition>(tx, sql.raw(`fetch ${CHUNK_SIZE} from nets`));
      if (nets.length === 0) return;
      yield nets.map((net) => movementsOf(net, today));
    }
  }
  await runBook(ctx, {
    chunks: fetched(),
    positionsOf: ({ buys }) => buys.flatMap(legsOf),
    decide(book, { buys, sale }) {
      for (const buy of buys) postSurely(book, buy);
      return sale;
    },
    record: (sales) =>
      schedule(
        tx,
        sales.flatMap((instruction) =>
          instruction ? { instruction, batch: DELIVERY_BATCH, settleOn: today, sequence: "" } : [],
        ),
      ),
  });
  await tx.execute(sql`close nets`);
  await spendTaxableShares(ctx);
  await tx
    .delete(claims)
    .where(
      sql`substr(${claims.reference}, 3, 12) = ${`/${today}/`} and ${anyOf(sql`left(${claims.reference}, 2)`, keysOf(markets))}`,
    );
}

/** What an ETF redemption gave and was sold stays unnetted: it cannot cancel a purchase, which a creation may need first. */
type NetPosition = [market: Market, accountId: number, assetId: number, net: string, unnetted: string];

type Movements = { buys: Instruction[]; sale: Instruction | undefined };

function movementsOf([market, accountId, assetId, bought, unnetted]: NetPosition, today: IsoDate): Movements {
  const trade = (legs: Leg[]): Instruction => ({ id: undefined, kind: "exchange.trade", reference: today, legs });
  const buy = (quantity: Units, origin: LotOrigin): Instruction[] =>
    quantity > 0n
      ? [
          trade(
            deliver({ from: CLEARING_ACCOUNT, to: accountId, assetId, quantity, lot: { origin, registeredOn: today } }),
          ),
        ]
      : [];
  const [net, both] = [toUnits(bought), toUnits(unnetted)];
  const sold = both - minUnits(net, 0n);
  return {
    buys: [...buy(net, BOUGHT_IN[market]), ...buy(both, "trade")],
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
    label: t("净卖出证券交付", "Take net sellers' shares"),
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
