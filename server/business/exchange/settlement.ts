import { and, eq, sql } from "drizzle-orm";
import { anyOf, copyRows } from "@/db/bulk";
import { securities } from "@/db/schema/custody";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import { claims } from "@/db/schema/ledger";
import type { Role } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { notify } from "@/server/access/inbox";
import { EXCHANGE_NET, scheduleNetCash } from "@/server/business/custody/net-cash";
import type { DayContext } from "@/server/context/context";
import { CLEARING_ACCOUNT, cashLeg, deliver, FEE_ACCOUNT, type Instruction } from "@/server/engine/instruction";
import { formatShares, minUnits, toUnits } from "@/server/engine/money";
import { dropClaims, storeClaims } from "@/server/settlement/claims";
import { idOf } from "@/server/settlement/instructions";
import { postAll } from "@/server/settlement/ledger";
import { type GrossResult, schedule, settleGross } from "@/server/settlement/queue";
import { raiseException, resolveExceptions } from "@/server/timetable/exceptions";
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
  const nets = await tx
    .select({
      market: x.market,
      accountId: x.accountId,
      assetId: x.securityId,
      bought: sql<string>`sum(case ${x.side} when 'buyer' then ${x.quantity} else -${x.quantity} end)`,
      // What an ETF redemption gave and was sold cannot cancel a purchase, which a creation may need first.
      unnetted: sql<string>`least(sum(case ${x.side} when 'buyer' then ${x.quantity} else 0 end), sum(case ${x.side} when 'seller' then ${x.quantity} else 0 end), coalesce(max(redeemed.quantity), 0))`,
    })
    .from(x)
    .innerJoin(securities, eq(securities.id, x.securityId))
    .leftJoin(
      sql`(select account_id, asset_id, sum(quantity) as quantity from claims where origin = 'redeemed' group by 1, 2) as redeemed`,
      sql`(redeemed.account_id, redeemed.asset_id) = (${x.accountId}, ${x.securityId})`,
    )
    // An ETF's shares move on T+1, netted with its creations.
    .where(and(eq(x.tradeDate, today), eq(securities.isEtf, false)))
    .groupBy(x.market, x.accountId, x.securityId)
    .orderBy(x.accountId, x.securityId);
  const [buys, sells]: [Instruction[], Instruction[]] = [[], []];
  const cause = { kind: "exchange.trade", reference: today };
  for (const { market, accountId, assetId, bought, unnetted } of nets) {
    const [net, both] = [toUnits(bought), toUnits(unnetted)];
    for (const [quantity, origin] of [
      [net, BOUGHT_IN[market]],
      [both, "trade"],
    ] as const)
      if (quantity > 0n)
        buys.push({
          ...cause,
          legs: deliver({
            from: CLEARING_ACCOUNT,
            to: accountId,
            assetId,
            quantity,
            lot: { origin, registeredOn: today },
          }),
        });
    const quantity = both - minUnits(net, 0n);
    if (quantity > 0n)
      sells.push({ ...cause, legs: deliver({ from: accountId, to: CLEARING_ACCOUNT, assetId, quantity }) });
  }
  await spendTaxableShares(ctx);
  await postAll(ctx, buys);
  await schedule(
    tx,
    sells.map((instruction) => ({ instruction, batch: DELIVERY_BATCH, settleOn: today, sequence: "" })),
  );
  await tx
    .delete(claims)
    .where(
      sql`${claims.reference} in (select ${x.market} || '/' || ${x.tradeDate} || '/' || ${x.tradeNo} from ${x} where ${x.tradeDate} = ${today})`,
    );
}

const debitOf = ({ legs }: Instruction): Instruction["legs"][number] => present(legs[0], "a delivery's debit");

const owedKey = (instruction: Instruction): string =>
  `exchange.owed:${instruction.reference}:${debitOf(instruction).accountId}:${debitOf(instruction).assetId}`;

/** The buyers have their shares. A seller whose shares were frozen or delivered meanwhile owes them, and is tried each day. */
async function carryOver(ctx: DayContext, results: GrossResult[]): Promise<void> {
  const keys = results
    .filter(({ instruction }) => instruction.reference < ctx.today)
    .map(({ instruction }) => owedKey(instruction));
  await dropClaims(ctx.tx, keys);
  await resolveExceptions(
    ctx,
    results.filter(({ outcome }) => outcome.settled).map(({ instruction }) => owedKey(instruction)),
    t("已补交付", "Delivered on a later day"),
  );
  const owed = results
    .filter(({ outcome }) => !outcome.settled)
    .map(({ instruction: { kind, reference, legs } }): Instruction => ({ kind, reference, legs }));
  const accountOf = await loadAccountsById(
    ctx.tx,
    owed.map((instruction) => debitOf(instruction).accountId),
  );
  for (const instruction of owed) {
    const { accountId, assetId, amount } = debitOf(instruction);
    const [{ number, orgId }, shares] = [accountOf(accountId), withSeparators(formatShares(-amount))];
    await schedule(ctx.tx, [
      { instruction, batch: DELIVERY_BATCH, settleOn: ctx.calendar.next(ctx.today), sequence: "" },
    ]);
    await storeClaims(ctx.tx, [
      { reference: owedKey(instruction), claims: [{ accountId, assetId, quantity: -amount, use: "sell" }] },
    ]);
    const message = t(
      `账户 ${number} 未能交付 ${instruction.reference} 净卖出的 ${shares} 份，构成证券交收违约，每日日终重试。`,
      `${number} could not deliver the ${shares} that it sold on ${instruction.reference}. It is in default, and is tried again at each day's end.`,
    );
    if (await raiseException(ctx, { key: owedKey(instruction), code: "SECURITIES_DEFAULT", message }))
      await notify(ctx, [{ orgId, message, page: "holdings" }]);
  }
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
    run: (ctx) => settleGross(ctx, { batch: DELIVERY_BATCH, record: (results) => carryOver(ctx, results) }),
  },
];
