import { sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { DepositoryContext } from "@/server/platform/context/context";
import { hasRun } from "@/server/platform/timetable/runner";
import type { Step } from "@/server/platform/timetable/timetable";
import { namedTrades } from "./shown-trades";

// For the exchange's trades that may arrive after their own day, as block trades and agreed repurchases may.

type DatedTrade = { tradeDate: IsoDate; tradeNo: string };

/** Returns a function that accepts each trade number once on each trade date. */
export async function loadTradeNumbers(
  { tx }: DepositoryContext,
  table: PgTable & Record<keyof DatedTrade, PgColumn>,
  dates: IsoDate[],
): Promise<(trade: DatedTrade) => void> {
  const stored = await tx
    .select({ key: sql<string>`${table.tradeDate}::text || ${table.tradeNo}` })
    .from(table)
    .where(anyOf(table.tradeDate, dates));
  const taken = new Set(stored.map(({ key }) => key));
  return ({ tradeDate, tradeNo }) => {
    if (taken.has(tradeDate + tradeNo)) {
      throw new Refusal(
        "DUPLICATE",
        t(`${tradeDate} 的成交编号 ${tradeNo} 重复。`, `The trade number ${tradeNo} is already used on ${tradeDate}.`),
        { field: "tradeNo" },
      );
    }
    taken.add(tradeDate + tradeNo);
  };
}

/** A rulebook's clearing step, and the function with which it clears one day's trades and counts them. */
type Clearing = {
  step: Step;
  clear: (ctx: DepositoryContext, tradeDate: IsoDate, options: { isLate: boolean }) => Promise<number>;
};

/** A trade that arrives after its day's clearing has run is cleared at once, and notified in the next file. */
export async function clearLateTrades(
  ctx: DepositoryContext,
  dates: IsoDate[],
  { step, clear }: Clearing,
): Promise<number> {
  let cleared = 0;
  for (const date of dates) {
    if (await hasRun(ctx, step, date)) cleared += await clear(ctx, date, { isLate: true });
  }
  return cleared;
}

export function receivedReply(trades: DatedTrade[], clearedLate: number): Reply {
  const named = namedTrades(trades);
  if (clearedLate === 0)
    return {
      message: t(`已接收 ${named.zh}，将于日终清算。`, `Received ${named.en}, to be cleared at the day's end.`),
    };
  const message = t(
    `已接收 ${named.zh}，其中 ${clearedLate} 笔已过日终，已即时清算。`,
    `Received ${named.en}. The day had ended for ${clearedLate}, now cleared.`,
  );
  return { message };
}
