import { and, asc, eq, gt, notExists } from "drizzle-orm";
import { copyRows } from "@/db/bulk";
import { blockNotices, blockTariffs, blockTrades } from "@/db/schema/block-trade";
import { feeRates, securities } from "@/db/schema/custody";
import { type Product, sides } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { present } from "@/lib/refusal";
import { counted, t } from "@/lib/text";
import { notify } from "@/server/access/inbox";
import type { DayContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import { type FeeSchedule, feeSchedule, feeTexts } from "@/server/engine/fees";
import { fromUnits, toUnits } from "@/server/engine/money";
import { idOf } from "@/server/settlement/instructions";
import { CHUNK_SIZE } from "@/server/settlement/ledger";
import { schedule, tradeOrder } from "@/server/settlement/queue";
import { DAY_END, type Step } from "@/server/timetable/timetable";
import { loadAccountsById } from "../custody/accounts";
import { BLOCK_BATCH, partyRoles } from "./hours";
import { type Notice, tally } from "./parties";
import { clearTrade, tradeLegs } from "./rules";

type Trade = typeof blockTrades.$inferSelect;
type Tariff = { id: number; schedule: FeeSchedule };
type Uncleared = { trade: Trade; product: Product; parValue: string };

async function recordTariff({ tx }: DayContext, product: Product, tradeDate: IsoDate): Promise<Tariff> {
  const rates = feeSchedule(await tx.select().from(feeRates), { market: "SH", product, channel: "block" }, tradeDate);
  return present((await tx.insert(blockTariffs).values({ schedule: rates }).returning())[0], "the new tariff");
}

async function clearChunk(ctx: DayContext, chunk: Uncleared[], tariffs: Map<Product, Tariff>): Promise<Notice[]> {
  const accountOf = await loadAccountsById(
    ctx.tx,
    chunk.flatMap(({ trade }) => [
      trade.sellerAccountId,
      trade.buyerAccountId,
      trade.sellerCashAccountId,
      trade.buyerCashAccountId,
    ]),
  );
  const cleared = chunk.map(({ trade, product, parValue }) => {
    const tariff = present(tariffs.get(product), "the day's tariff");
    const quantity = toUnits(trade.quantity);
    const amounts = clearTrade(
      { ...trade, quantity, parValue, commission: toUnits(trade.commission) },
      tariff.schedule,
    );
    const instruction = {
      kind: BLOCK_BATCH,
      reference: `${trade.tradeDate}/${trade.tradeNo}`,
      legs: tradeLegs(trade, quantity, amounts),
    };
    return { trade, tariff, amounts, instruction, settleOn: ctx.calendar.addTradingDays(trade.tradeDate, trade.cycle) };
  });
  await schedule(
    ctx.tx,
    cleared.map(({ trade, instruction, settleOn }) => ({
      instruction,
      batch: BLOCK_BATCH,
      settleOn,
      sequence: tradeOrder(trade.tradeDate, trade.tradeNo),
    })),
  );

  const notices = cleared.flatMap(({ trade, tariff, amounts, instruction, settleOn }) =>
    keysOf(sides).map((side): Notice => {
      const [account, cashAccount] = [accountOf(trade[`${side}AccountId`]), accountOf(trade[`${side}CashAccountId`])];
      const { clearingAmount, fees, commission, netAmount } = amounts[side];
      return {
        tradeId: trade.id,
        side,
        instructionId: idOf(instruction),
        tradeDate: trade.tradeDate,
        tradeNo: trade.tradeNo,
        cycle: trade.cycle,
        settlementDate: settleOn,
        securityId: trade.securityId,
        quantity: trade.quantity,
        price: trade.price,
        account: account.number,
        holderName: account.name,
        cashAccountId: cashAccount.id,
        settlerOrgId: cashAccount.orgId,
        custodianOrgId: account.orgId,
        investorOrgId: account.investorOrgId,
        tariffId: tariff.id,
        clearingAmount: fromUnits(clearingAmount),
        ...feeTexts(fees),
        commission: fromUnits(commission),
        netAmount: fromUnits(netAmount),
      };
    }),
  );
  await copyRows(ctx.tx, blockNotices, notices);
  return notices;
}

/** §3: turns a day's trades into instructions and notices, at the rates in force on that day. */
export async function clearTrades(ctx: DayContext, tradeDate: IsoDate): Promise<number> {
  const { tx } = ctx;
  const tariffs = new Map<Product, Tariff>();
  const recipients = new Map<number, number>();
  const hasNoNotice = notExists(tx.select().from(blockNotices).where(eq(blockNotices.tradeId, blockTrades.id)));
  let processed = 0;
  for (let after = ""; ; ) {
    const chunk = await tx
      .select({ trade: blockTrades, product: securities.product, parValue: securities.parValue })
      .from(blockTrades)
      .innerJoin(securities, eq(securities.id, blockTrades.securityId))
      .where(and(eq(blockTrades.tradeDate, tradeDate), gt(blockTrades.tradeNo, after), hasNoNotice))
      .orderBy(asc(blockTrades.tradeNo))
      .limit(CHUNK_SIZE);
    const last = chunk.at(-1);
    if (!last) break;
    for (const { product } of chunk)
      if (!tariffs.has(product)) tariffs.set(product, await recordTariff(ctx, product, tradeDate));
    for (const notice of await clearChunk(ctx, chunk, tariffs)) tally(recipients, notice);
    processed += chunk.length;
    after = last.trade.tradeNo;
  }
  await notify(
    ctx,
    [...recipients].map(([orgId, count]) => ({
      orgId,
      message: t(
        `${tradeDate} 的大宗专场交收通知已发出，共 ${count} 条。`,
        `You have ${counted(count, "settlement notice")} for the block trades of ${tradeDate}.`,
      ),
      page: `block-trades?tab=notices&f.tradeDate=${tradeDate}`,
    })),
  );
  return processed;
}

export const clearingStep: Step = {
  key: "block.clear",
  label: t("大宗专场清算，发送交收通知", "Clear block trades and send notices"),
  at: DAY_END,
  phase: "clearing",
  roles: partyRoles,
  run: async (ctx) => ({ processed: await clearTrades(ctx, ctx.today), failed: 0 }),
};
