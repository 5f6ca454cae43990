import { groupBy } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import type { Close } from "./close";
import { farFromPrice } from "./price-doubts";
import { quoteOfClose, type ReferencePrices } from "./reference-prices";
import type { Security } from "./securities";

export type EnteredClose = Close & { security: Security; row: number };

type DoubtedRow = { doubt: Doubt; row: number };

/**
 * Walks one security's closes, stored and new, in order of date. A new one passes if it is near the one before it, or
 * near the last that was not doubted. So a slip (10, 100, 10.1) raises one doubt, and so does a real jump
 * (10, 20, 20.1).
 */
function doubtsOfSecurity(prices: ReferencePrices, security: Security, entered: EnteredClose[]): DoubtedRow[] {
  const stored = prices.closesOf(security);
  const byDate = new Map<IsoDate, Close & { row?: number }>();
  for (const close of [...stored, ...entered]) byDate.set(close.date, close);
  const inOrder = [...byDate.values()].sort((first, second) => first.date.localeCompare(second.date));

  const doubted: DoubtedRow[] = [];
  let previous: Close | undefined;
  let lastTrusted: Close | undefined;

  function referenceFrom(earlier: Close | undefined, date: IsoDate): Named | undefined {
    // With no earlier close, there may still be the one that is being corrected, or a later one.
    const close = earlier ?? stored[0];
    return close ? prices.carriedTo(security, quoteOfClose(security, close), date) : prices.standIn(security, date);
  }
  function compare({ date, price }: Close, earlier: Close | undefined): Doubt | undefined {
    const name = t(`${security.code} 在 ${date} 的收盘价`, `The close entered for ${security.code} on ${date}`);
    return farFromPrice({ name, value: price }, referenceFrom(earlier, date), "closingPrice");
  }

  for (const close of inOrder) {
    const { row } = close;
    const doubt = row && compare(close, previous) && compare(close, lastTrusted);
    if (doubt) doubted.push({ doubt, row });
    else lastTrusted = close;
    previous = close;
  }
  return doubted;
}

/** In the order of their rows. */
export function doubtsOfCloses(prices: ReferencePrices, entered: EnteredClose[]): DoubtedRow[] {
  const bySecurity = groupBy(entered, ({ security }) => security);
  const doubted = [...bySecurity].flatMap(([security, closes]) => doubtsOfSecurity(prices, security, closes));
  return doubted.sort((first, second) => first.row - second.row);
}
