import type { Doubt } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import { type Text, t } from "@/lib/text";
import type { DayContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import { formatShares, toUnits, type Units } from "@/server/engine/money";
import { above, enteredBefore, offTradingDay } from "@/server/validation/doubts";

/** Only a controlling shareholder has a lot of more than a billion shares. */
const USUAL_CEILING = toUnits("1000000000");

export type DatedLot = PositionKey & { quantity: Units; registeredOn: IsoDate };

const field = "quantity";
const QUANTITY = t("数量", "The quantity");

const sizeKeyOf = ({ accountId, assetId, quantity }: DatedLot): string => `${accountId}:${assetId}:${quantity}`;

function repeats({ quantity }: DatedLot, earlier: Text): Doubt {
  const value = withSeparators(formatShares(quantity));
  return enteredBefore({ field, figure: { name: QUANTITY, value }, comparedWith: { name: earlier, value } });
}

function aboveCeiling({ quantity }: DatedLot): Doubt | undefined {
  if (quantity <= USUAL_CEILING) return undefined;
  const comparedWith = { name: t("通常的上限", "the usual ceiling"), value: formatShares(USUAL_CEILING) };
  return above({ field, figure: { name: QUANTITY, value: formatShares(quantity) }, comparedWith });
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
  const inThisImport = new Set<string>();
  // A million rows have only some thousands of dates.
  const doubtsByDate = new Map<IsoDate, Doubt | undefined>();

  function repeated(lot: DatedLot): Doubt | undefined {
    const sizeKey = sizeKeyOf(lot);
    const rowKey = `${sizeKey}:${lot.registeredOn}`;
    if (inThisImport.has(rowKey)) {
      const name = t(
        "前面账户、证券和日期都相同的一行",
        "that of an earlier row with the same account, security and date",
      );
      return repeats(lot, name);
    }
    inThisImport.add(rowKey);
    const date = importedOn.get(sizeKey);
    if (!date) return undefined;
    return repeats(lot, t(`该持仓此前导入的 ${date} 的明细`, `that of the lot dated ${date}, imported before`));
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
