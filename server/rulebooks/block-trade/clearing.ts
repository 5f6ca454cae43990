import { sql } from "drizzle-orm";
import { anyOf, copyOf, selectRows, selectValues } from "@/db/bulk";
import { mapInTurns, overlapped } from "@/db/overlap";
import { blockNotices, blockTariffs, blockTrades } from "@/db/schema/block-trade";
import { accounts, feeRates, securities } from "@/db/schema/register";
import type { Product, Side } from "@/lib/choices";
import { chunksOf, distinct, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { counted, t } from "@/lib/text";
import type { IsoDate, Moment } from "@/server/engine/dates";
import { type FeeSchedule, feeSchedule } from "@/server/engine/fees";
import { fromUnits, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import type { Account } from "@/server/register/accounts/accounts";
import type { Security } from "@/server/register/reference/securities";
import { idOf } from "@/server/settlement/instructions";
import { CHUNK_SIZE } from "@/server/settlement/ledger";
import { type Scheduled, schedule, tradeOrder } from "@/server/settlement/queue";
import { BLOCK_BATCH, partyRoles } from "./hours";
import { type Notice, tally } from "./parties";
import { clearTrade, tradeLegs } from "./rules";

type Trade = typeof blockTrades.$inferSelect;
type Tariff = { id: number; schedule: FeeSchedule };
type Party = Pick<Account, "number" | "name" | "orgId" | "investorOrgId">;
/** A party as the driver returns it. Mapping rows to objects in the query builder is too slow for a day's accounts. */
type PartyValues = [id: number, number: string, name: string, orgId: number, investorOrgId: number | null];
/** What clearing has looked up so far. */
type Known = { parties: Map<number, Party>; securities: Map<number, Security>; tariffs: Map<Product, Tariff> };

async function recordTariff({ tx }: DepositoryContext, product: Product, tradeDate: IsoDate): Promise<Tariff> {
  const allRates = await tx.select().from(feeRates);
  const rates = feeSchedule(allRates, { market: "SH", product, channel: "block" }, tradeDate);
  const [tariff] = await tx.insert(blockTariffs).values({ schedule: rates }).returning();
  return present(tariff, "the new tariff");
}

async function loadParties({ tx }: DepositoryContext, chunk: Trade[], { parties }: Known): Promise<void> {
  const ids = chunk.flatMap((trade) => [
    trade.sellerAccountId,
    trade.buyerAccountId,
    trade.sellerCashAccountId,
    trade.buyerCashAccountId,
  ]);
  const missingIds = distinct(ids.filter((id) => !parties.has(id)));
  const rows = await selectValues<PartyValues>(
    tx,
    sql`select ${accounts.id}, ${accounts.number}, ${accounts.name}, ${accounts.orgId}, ${accounts.investorOrgId}
      from ${accounts}
      where ${anyOf(accounts.id, missingIds)}`,
  );
  for (const [id, number, name, orgId, investorOrgId] of rows) parties.set(id, { number, name, orgId, investorOrgId });
}

/** Reads the trades chunk by chunk. Before it yields a chunk, it adds that chunk's parties and tariffs to `known`. */
async function* tradeChunks(ctx: DepositoryContext, ids: number[], known: Known): AsyncGenerator<Trade[]> {
  for (const wanted of chunksOf(ids, CHUNK_SIZE)) {
    const chunk = await selectRows(
      ctx.tx,
      blockTrades,
      sql`where ${anyOf(blockTrades.id, wanted)} order by ${blockTrades.id}`,
    );
    for (const { securityId, tradeDate } of chunk) {
      const { product } = present(known.securities.get(securityId), "a trade's security");
      if (!known.tariffs.has(product)) known.tariffs.set(product, await recordTariff(ctx, product, tradeDate));
    }
    await loadParties(ctx, chunk, known);
    yield chunk;
  }
}

type Cleared = Scheduled & { notices: Notice[] };

function clear({ calendar }: DayContext, trade: Trade, known: Known, clearedLateAt: Moment | null): Cleared {
  const partyOf = (id: number): Party => present(known.parties.get(id), "a trade's account");
  const { product, parValue } = present(known.securities.get(trade.securityId), "a trade's security");
  const tariff = present(known.tariffs.get(product), "the day's tariff");
  const quantity = toUnits(trade.quantity);
  const amounts = clearTrade(
    { price: trade.price, initiator: trade.initiator, quantity, parValue, commission: toUnits(trade.commission) },
    tariff.schedule,
  );
  const settleOn = calendar.addTradingDays(trade.tradeDate, trade.cycle);
  const noticeOf = (side: Side, accountId: number, cashAccountId: number): Notice => {
    const account = partyOf(accountId);
    const { clearingAmount, fees, commission, netAmount } = amounts[side];
    return {
      tradeId: trade.id,
      side,
      // A placeholder: the instruction gets its id when it is scheduled.
      instructionId: 0,
      tradeDate: trade.tradeDate,
      tradeNo: trade.tradeNo,
      cycle: trade.cycle,
      settlementDate: settleOn,
      securityId: trade.securityId,
      quantity: trade.quantity,
      price: trade.price,
      account: account.number,
      holderName: account.name,
      cashAccountId,
      settlerOrgId: partyOf(cashAccountId).orgId,
      custodianOrgId: account.orgId,
      investorOrgId: account.investorOrgId,
      tariffId: tariff.id,
      clearingAmount: fromUnits(clearingAmount),
      stampDuty: fromUnits(fees.stampDuty),
      transferFee: fromUnits(fees.transferFee),
      riskFund: fromUnits(fees.riskFund),
      handlingFee: fromUnits(fees.handlingFee),
      regulatoryFee: fromUnits(fees.regulatoryFee),
      commission: fromUnits(commission),
      netAmount: fromUnits(netAmount),
      clearedLateAt,
      notifiedSettlementDate: null,
    };
  };
  return {
    instruction: {
      id: undefined,
      kind: BLOCK_BATCH,
      reference: `${trade.tradeDate}/${trade.tradeNo}`,
      legs: tradeLegs(trade, quantity, amounts),
    },
    batch: BLOCK_BATCH,
    settleOn,
    sequence: tradeOrder(trade.tradeDate, trade.tradeNo),
    notices: [
      noticeOf("seller", trade.sellerAccountId, trade.sellerCashAccountId),
      noticeOf("buyer", trade.buyerAccountId, trade.buyerCashAccountId),
    ],
  };
}

/**
 * All the ids are read before any notice is written. The planner's statistics do not count this transaction's own
 * notices, so repeating the anti-join for each chunk would be planned badly.
 */
async function unclearedTradeIds({ tx }: DepositoryContext, tradeDate: IsoDate): Promise<number[]> {
  const [row] = await selectValues<[commaSeparatedIds: string | null]>(
    tx,
    sql`select string_agg(${blockTrades.id}::text, ',' order by ${blockTrades.id})
      from ${blockTrades}
      where ${blockTrades.tradeDate} = ${tradeDate}
        and not exists (select from ${blockNotices} where ${blockNotices.tradeId} = ${blockTrades.id})`,
  );
  const commaSeparatedIds = row?.[0];
  return commaSeparatedIds ? commaSeparatedIds.split(",").map(Number) : [];
}

/** §3: turns a day's trades into instructions and notices, at the rates in force on that day. */
export async function clearTrades(
  ctx: DepositoryContext,
  tradeDate: IsoDate,
  { isLate = false } = {},
): Promise<number> {
  const { tx } = ctx;
  const recipients = new Map<number, number>();
  const ids = await unclearedTradeIds(ctx, tradeDate);
  if (ids.length === 0) return 0;
  const known: Known = {
    parties: new Map(),
    tariffs: new Map(),
    securities: indexBy(await tx.select().from(securities), ({ id }) => id),
  };
  let done = 0;
  await overlapped(tradeChunks(ctx, ids, known), {
    decide: (chunk) => mapInTurns(chunk, (trade) => clear(ctx, trade, known, isLate ? ctx.now : null)),
    async write(cleared) {
      await schedule(tx, cleared, () => {
        const all: Notice[] = [];
        for (const { instruction, notices } of cleared)
          for (const notice of notices) {
            notice.instructionId = idOf(instruction);
            tally(recipients, notice);
            all.push(notice);
          }
        return copyOf(blockNotices, all, (notice) => notice);
      });
      done += cleared.length;
      await ctx.onStepProgress?.(done / ids.length);
    },
  });
  await notify(
    ctx,
    [...recipients].map(([orgId, count]) => ({
      orgId,
      message: t(
        `${tradeDate} 的大宗专场交收通知已发出，共 ${count} 条。`,
        `You have ${counted(count, "settlement notice")} for the block trades of ${tradeDate}.`,
      ),
      page: linkTo("block-trades", { tab: "notices", filters: { tradeDate } }),
    })),
  );
  return ids.length;
}

export const clearingStep: Step = {
  key: "block.clear",
  label: t("大宗专场清算，发送交收通知", "Clear block trades and send notices"),
  at: DAY_END,
  phase: "order_clearing",
  roles: partyRoles,
  run: async (ctx) => ({ processed: await clearTrades(ctx, ctx.today), failed: 0 }),
};
