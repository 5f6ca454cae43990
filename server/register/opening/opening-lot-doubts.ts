import type { Doubt } from "@/lib/effect";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import { formatShares, toUnits, type Units } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import { offTradingDay } from "@/server/platform/validation/doubts/dates";
import { above, usualMost } from "@/server/platform/validation/doubts/figures";
import { repeatsInBatch, sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import { namedQuantity } from "@/server/register/holdings/holding-doubts";

/** Only a controlling shareholder has a lot of more than a billion shares. */
const USUAL_CEILING = toUnits("1000000000");

export type DatedLot = PositionKey & { quantity: Units; registeredOn: IsoDate };

const field = "quantity";

const sizeKeyOf = ({ accountId, assetId, quantity }: DatedLot): string => `${accountId}:${assetId}:${quantity}`;

function aboveCeiling(lot: DatedLot): Doubt | undefined {
  if (lot.quantity <= USUAL_CEILING) return undefined;
  return above({ field, figure: namedQuantity(lot), comparedWith: usualMost(formatShares(USUAL_CEILING)) });
}

/**
 * Gives a function to call with each row of one import. Within an import, equal lots of different dates are ordinary.
 * A later import that brings one is more likely the same lot with its date retyped.
 */
export function openingLotDoubter(
  { effect, calendar }: DayContext,
  imported: DatedLot[],
): (lot: DatedLot, rowNumber: number) => void {
  const importedOn = new Map(imported.map((lot) => [sizeKeyOf(lot), lot.registeredOn]));
  const findEarlierRow = repeatsInBatch();
  // A million rows have only some thousands of dates.
  const doubtsByDate = new Map<IsoDate, Doubt | undefined>();

  function repeated(lot: DatedLot): Doubt | undefined {
    const sizeKey = sizeKeyOf(lot);
    const earlierRow = findEarlierRow(`${sizeKey}:${lot.registeredOn}`);
    if (earlierRow) return sameFigureAs(earlierRow, field, namedQuantity(lot));
    const date = importedOn.get(sizeKey);
    if (!date) return undefined;
    const name = t(`该持仓此前导入的 ${date} 的明细`, `that of the lot dated ${date}, imported before`);
    return sameFigureAs(name, field, namedQuantity(lot));
  }

  function onClosedDay({ registeredOn }: DatedLot): Doubt | undefined {
    if (!doubtsByDate.has(registeredOn)) {
      const name = t("份额登记日期", "The date of registration");
      doubtsByDate.set(registeredOn, offTradingDay(calendar, registeredOn, name, "registeredOn"));
    }
    return doubtsByDate.get(registeredOn);
  }

  return (lot, rowNumber) => {
    effect.doubt(repeated(lot), rowNumber);
    effect.doubt(aboveCeiling(lot), rowNumber);
    effect.doubt(onClosedDay(lot), rowNumber);
  };
}
