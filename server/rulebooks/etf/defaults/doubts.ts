import type { Doubt } from "@/lib/effect";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type PositionId, positionId } from "@/server/engine/book";
import type { PositionKey } from "@/server/engine/instruction";
import type { DayContext } from "@/server/platform/context/context";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { farFrom } from "@/server/platform/validation/doubts/figures";
import { figureEnteredBefore } from "@/server/platform/validation/doubts/repeats";
import type { Close } from "@/server/register/reference/close";
import { farFromClose } from "@/server/register/reference/price-doubts";

/**
 * Where there is no close, the last known price may be days old, so a deal may differ from it by more than a daily
 * limit.
 */
const STALE_PRICE_TOLERANCE = "0.3";

/** `lastKnownPrice` is what the price is compared with where the security has no close. */
export type DealPrice = { price: string; lastKnownPrice: Named };

export function doubtOfDealPrice(
  { price, lastKnownPrice }: DealPrice,
  security: string,
  close: Close | undefined,
): Doubt | undefined {
  if (close) return farFromClose({ name: terms.price, price, field: "price", security }, close);
  const figure = { name: terms.price, value: price };
  return farFrom({ field: "price", figure, comparedWith: lastKnownPrice, tolerance: STALE_PRICE_TOLERANCE });
}

/** A second row for one holding is doubted whatever its quantity. */
export function doubtDeclaration({ effect }: DayContext, declared: (PositionKey & { quantity: string })[]): void {
  const firstRows = new Map<PositionId, { quantity: string; row: number }>();
  declared.forEach((line, index) => {
    const row = index + 1;
    const first = firstRows.get(positionId(line));
    if (!first) {
      firstRows.set(positionId(line), { quantity: line.quantity, row });
      return;
    }
    const name = t(`第 ${first.row} 行同一账户同一 ETF 的数量`, `that of the same account and ETF in row ${first.row}`);
    const figure = { name: terms.quantity, value: line.quantity };
    effect.doubt(
      figureEnteredBefore({ field: "quantity", figure, comparedWith: { name, value: first.quantity } }),
      row,
    );
  });
}
