import { indexBy } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { type Text, t } from "@/lib/text";
import { type Comparison, doubtOf, doubtOfNumbers, grouped, inChinese, type Named } from "./doubt";

const ENTERED_TWICE = t("可能是重复录入", "this may be the same one, entered twice");
const EARLIER_ROW = t("本批中前面的一行", "that of a like row before it");

const matching = ({ name, value }: Named, earlier: Text): Text =>
  t(
    inChinese(name.zh, `（${value}）与`, earlier.zh, `相同：${ENTERED_TWICE.zh}。`),
    `${name.en} (${value}) matches ${earlier.en}: ${ENTERED_TWICE.en}.`,
  );

/** For a record that the caller has found to repeat an earlier one, by a name, a date or a document's number. */
export function enteredBefore(comparison: Comparison): Doubt {
  const { figure, comparedWith } = comparison;
  const message = figure.value === comparedWith.value ? matching(figure, comparedWith.name) : undefined;
  return doubtOf("ENTERED_BEFORE", comparison, ENTERED_TWICE, message);
}

/** The same, where both values are numbers. */
export function figureEnteredBefore(comparison: Comparison): Doubt {
  const { figure, comparedWith } = comparison;
  if (figure.value !== comparedWith.value) return doubtOfNumbers("ENTERED_BEFORE", comparison, ENTERED_TWICE);
  return doubtOf("ENTERED_BEFORE", comparison, ENTERED_TWICE, matching(grouped(figure), comparedWith.name));
}

/** For an amount or a quantity that an earlier record has too. `earlier` is what to call that record's. */
export const sameFigureAs = (earlier: Text, field: string, figure: Named): Doubt =>
  figureEnteredBefore({ field, figure, comparedWith: { name: earlier, value: figure.value } });

/** Remembers a row by its key. If the row is a repeat, it returns what to call the one that it repeats. */
export type RepeatFinder = (key: string) => Text | undefined;

/** Finds the rows of a batch that repeat an earlier row. A key holds all that makes two the same. */
export function repeatsInBatch(): RepeatFinder {
  const keys = new Set<string>();
  return (key) => {
    if (keys.has(key)) return EARLIER_ROW;
    keys.add(key);
    return undefined;
  };
}

/** Finds those that repeat a stored record too. */
export function repeatsOf<Stored>(
  stored: Stored[],
  { keyOf, nameOf }: { keyOf: (record: Stored) => string; nameOf: (record: Stored) => Text },
): RepeatFinder {
  const storedByKey = indexBy(stored, keyOf);
  const findInBatch = repeatsInBatch();
  return (key) => {
    const record = storedByKey.get(key);
    return record === undefined ? findInBatch(key) : nameOf(record);
  };
}

/** What to call a stored order or transfer that a row repeats. */
export const sameAccountsRecord = (number: string): Text =>
  t(`同一账户已有的 ${number}`, `the same account's ${number}`);
