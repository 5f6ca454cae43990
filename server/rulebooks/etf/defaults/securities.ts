import { and, eq, gt, lt, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { etfDefaults } from "@/db/schema/etf-defaults";
import { exchangeTrades } from "@/db/schema/exchange";
import { indexBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { scheduleNetCash } from "@/server/clearing/net-cash";
import { addCalendarDays } from "@/server/engine/dates";
import {
  CLEARING_ACCOUNT,
  cashLeg,
  deliver,
  FEE_ACCOUNT,
  type Instruction,
  LIQUIDATION_ACCOUNT,
  type PositionKey,
  payCash,
} from "@/server/engine/instruction";
import { Dec, fromUnits, minUnits, roundHalfUp, sharesText, toDec, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import type { NetDelivery } from "@/server/rulebooks/etf/settlement/net-dues";
import { recordResults } from "@/server/rulebooks/etf/settlement/other-results";
import { queueBatch } from "@/server/settlement/batch";
import { Commitments } from "@/server/settlement/commitments/available";
import { releaseCommitments, storeCommitments } from "@/server/settlement/commitments/record";
import { idOf } from "@/server/settlement/instructions";
import { abandon, schedule, settleGross, settleNow } from "@/server/settlement/queue";
import { counterpartyOf, type marketDealFields } from "./disposal";
import { defaultLifecycle, type EtfDefault } from "./records";
import { showDeal } from "./shown";
import { penaltyOn } from "./withholding";

// §5.4: a net seller that lacks the shares. The buyers are delivered theirs all the same, so the central account is
// negative by the missing shares until the seller delivers them, or the depository buys them in.

const BATCH = queueBatch("etf.owed");
export const OWED_SHARES_PREFIX = "etf.owed:";
const keyOf = ({ id }: Pick<EtfDefault, "id">): string => `${OWED_SHARES_PREFIX}${id}`;

type Owed = PositionKey & { quantity: Units };
const owedOf = ({ accountId, assetId, quantity }: EtfDefault): Owed => ({
  accountId: present(accountId, "a short account"),
  assetId: present(assetId, "a short security"),
  quantity: toUnits(present(quantity, "a short quantity")),
});

async function queueDelivery(ctx: DepositoryContext, record: EtfDefault): Promise<void> {
  const { accountId, ...shares } = owedOf(record);
  const instruction: Instruction = {
    kind: "etf.delivery",
    reference: record.tradeDate,
    legs: deliver({ ...shares, from: accountId, to: CLEARING_ACCOUNT }),
  };
  await schedule(ctx.tx, [{ instruction, batch: BATCH, settleOn: addCalendarDays(ctx.today, 1), sequence: "" }]);
  await ctx.tx
    .update(etfDefaults)
    .set({ instructionId: idOf(instruction) })
    .where(eq(etfDefaults.id, record.id));
}

/**
 * Opens a securities default. The sale's proceeds are withheld, and the penalty taken, in today's net cash settlement.
 */
export async function recordShortSale(
  ctx: DepositoryContext,
  { accountId, assetId, participantOrgId, cashAccountId, tradeDate, price }: NetDelivery,
  quantity: Units,
): Promise<void> {
  const { tx, today } = ctx;
  const accountOf = await loadAccountsById(tx, [accountId]);
  const { number } = accountOf(accountId);
  const proceeds = roundHalfUp(toDec(quantity).times(price));
  const [created] = await tx
    .insert(etfDefaults)
    .values({
      kind: "securities",
      participantOrgId,
      cashAccountId,
      tradeDate,
      date: today,
      status: "unresolved",
      accountId,
      account: number,
      assetId,
      quantity: fromUnits(quantity),
      amount: fromUnits(proceeds),
      penalty: fromUnits(penaltyOn(proceeds)),
    })
    .returning();
  const record = present(created, "the new default");
  await queueDelivery(ctx, record);
  await storeCommitments(tx, [
    { reference: keyOf(record), commitments: [{ accountId, assetId, quantity, use: "sell" }] },
  ]);
  const legs = [
    ...payCash({ from: cashAccountId, to: LIQUIDATION_ACCOUNT, amount: proceeds }),
    ...payCash({ from: cashAccountId, to: FEE_ACCOUNT, amount: penaltyOn(proceeds) }),
  ];
  await scheduleNetCash(ctx, today, [{ kind: "etf.withheld", reference: today, legs }]);
  await recordResults(ctx, [
    { kind: "proceeds_withheld", cashAccountId, accountId, assetId, cash: -proceeds },
    { kind: "penalty", cashAccountId, accountId, assetId, cash: -penaltyOn(proceeds) },
  ]);
  const shares = sharesText(quantity);
  const cash = withSeparators(record.amount);
  const message = t(
    `账户 ${number} 卖空 ${shares} 份 ETF，卖空资金 ${cash} 元已被暂扣，请及时补购。`,
    `${number} is short of ${shares} ETF shares that it sold. The proceeds of ${cash} are withheld. Buy them in.`,
  );
  await raiseException(ctx, { key: keyOf(record), code: "SECURITIES_DEFAULT", message });
  await notify(ctx, [{ orgId: participantOrgId, message, page: linkTo("risk", { tab: "defaults" }) }]);
}

/** The account that gave the missing shares, and its reserve. */
type Supplier = { accountId: number; reserve: number };

/** Whoever paid for the buy-in is repaid from the proceeds. A gain is forfeited, and a loss is the participant's. */
async function closeShortSale(
  ctx: DepositoryContext,
  record: EtfDefault,
  cost: Units,
  supplier: Supplier,
): Promise<void> {
  const { tx, today, now } = ctx;
  const proceeds = toUnits(record.amount);
  const gain = proceeds > cost ? proceeds - cost : 0n;
  const loss = cost > proceeds ? cost - proceeds : 0n;
  const legs = [
    cashLeg(LIQUIDATION_ACCOUNT, -proceeds),
    cashLeg(supplier.reserve, cost),
    cashLeg(FEE_ACCOUNT, gain),
    cashLeg(record.cashAccountId, -loss),
  ];
  await scheduleNetCash(ctx, addCalendarDays(today, 1), [{ kind: "etf.buy_in", reference: record.date, legs }]);
  const { accountId, assetId, quantity } = owedOf(record);
  const kind = supplier.accountId === accountId ? "late_delivery" : "buy_in";
  await recordResults(ctx, [
    { kind, cashAccountId: supplier.reserve, accountId: supplier.accountId, assetId, quantity: -quantity },
    { kind, cashAccountId: supplier.reserve, accountId: supplier.accountId, assetId, cash: cost, isInNextNet: true },
    { kind, cashAccountId: record.cashAccountId, accountId, assetId, cash: -loss, isInNextNet: true },
  ]);
  await defaultLifecycle.move(tx, [{ id: record.id, status: "resolved", forfeited: fromUnits(gain), closedAt: now }]);
  await releaseCommitments(tx, [keyOf(record)]);
  await resolveExceptions(ctx, [keyOf(record)], t("已补购", "Bought in"));
}

/**
 * What it cost the seller to cover its own short sale: the prices of its purchases since, earliest first. Any shares
 * beyond those came some other way, and count at the price of the short sale.
 */
async function ownCost({ tx, today }: DepositoryContext, record: EtfDefault): Promise<Units> {
  const { accountId, assetId, quantity } = owedOf(record);
  const purchases = await tx
    .select({ price: exchangeTrades.price, quantity: exchangeTrades.quantity })
    .from(exchangeTrades)
    .where(
      and(
        eq(exchangeTrades.accountId, accountId),
        eq(exchangeTrades.securityId, assetId),
        eq(exchangeTrades.side, "buyer"),
        gt(exchangeTrades.tradeDate, record.tradeDate),
        lt(exchangeTrades.tradeDate, today),
      ),
    )
    .orderBy(exchangeTrades.tradeDate, sql`length(${exchangeTrades.tradeNo})`, exchangeTrades.tradeNo);
  let left = quantity;
  let cost = new Dec(0);
  for (const purchase of purchases) {
    const used = minUnits(left, toUnits(purchase.quantity));
    left -= used;
    cost = cost.plus(toDec(used).times(purchase.price));
  }
  return roundHalfUp(cost.plus(toDec(left).times(record.amount).dividedBy(toDec(quantity))));
}

async function defaultsByInstruction(
  tx: DepositoryTx,
  instructionIds: number[],
): Promise<Map<number | null, EtfDefault>> {
  const records = await tx.select().from(etfDefaults).where(anyOf(etfDefaults.instructionId, instructionIds));
  return indexBy(records, ({ instructionId }) => instructionId);
}

/** Tries the queued deliveries of short sellers. One that settles closes its default, and any other is queued again. */
export async function retryShortSales(ctx: DepositoryContext): Promise<void> {
  await settleGross(ctx, {
    batch: BATCH,
    async record(results) {
      const instructionIds = results.map(({ instruction }) => instruction.id);
      const records = await defaultsByInstruction(ctx.tx, instructionIds);
      for (const { instruction, outcome } of results) {
        const record = present(records.get(instruction.id), "a short sale's record");
        if (outcome.settled) {
          const cost = await ownCost(ctx, record);
          await closeShortSale(ctx, record, cost, {
            accountId: owedOf(record).accountId,
            reserve: record.cashAccountId,
          });
        } else {
          await queueDelivery(ctx, record);
        }
      }
    },
  });
}

/** §5.4(2): the depository buys the shares itself. */
export async function buyIn(ctx: DepositoryContext, input: z.output<typeof marketDealFields>): Promise<void> {
  const seller = await counterpartyOf(ctx, input);
  const [record] = await ctx.tx
    .select()
    .from(etfDefaults)
    .where(and(eq(etfDefaults.id, input.id), eq(etfDefaults.kind, "securities"), eq(etfDefaults.status, "unresolved")));
  if (!record)
    throw new Refusal("NOT_FOUND", t("没有该项未了结的证券交收违约。", "There is no such open securities default."));
  const { assetId, quantity } = owedOf(record);
  const cost = roundHalfUp(toDec(quantity).times(input.price));
  const soldAt = new Dec(record.amount).dividedBy(toDec(quantity)).toDecimalPlaces(3).toFixed();
  await showDeal(ctx, {
    record,
    account: present(record.account, "a short account's number"),
    assetId,
    quantity,
    price: input.price,
    lastKnownPrice: { name: t("卖空时的价格", "the price of the short sale"), value: soldAt },
  });
  const gain = toUnits(record.amount) - cost;
  ctx.effect.cash(t("补购金额", "Cost of the buy-in"), cost);
  ctx.effect.cash(t("暂扣的卖空资金", "Proceeds withheld"), record.amount);
  if (gain < 0n) ctx.effect.cash(t("由违约方承担的损失", "Loss that the defaulter bears"), -gain);
  else ctx.effect.cash(terms.forfeited, gain);
  // This refuses a seller whose shares are promised to orders or trades that have yet to settle.
  const holdings = await Commitments.load(ctx, [input.account]);
  holdings.accept([{ accountId: seller.accountId, assetId, quantity, use: "sell" }], "account");
  const [outcome] = await settleNow(ctx, [
    {
      kind: "etf.buy_in",
      reference: record.date,
      legs: deliver({ from: seller.accountId, to: CLEARING_ACCOUNT, assetId, quantity }),
    },
  ]);
  if (!outcome?.settled)
    throw new Refusal("INSUFFICIENT_SHARES", t("卖方已登记的份额不足。", "The seller has too few registered shares."), {
      field: "account",
    });
  await abandon(ctx, [present(record.instructionId, "a queued delivery")]);
  await closeShortSale(ctx, record, cost, seller);
}
