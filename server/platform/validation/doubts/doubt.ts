import type { Doubt, DoubtCode } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import { type Text, t } from "@/lib/text";

// How a doubt is worded. The files beside this one hold the comparisons, each of which gives nothing where the figure
// is in order. A business supplies only its thresholds, and what to compare with.

/** A value under the name that a sentence calls it by: "the last NAV (2026-09-28)", 1.0421. */
export type Named = { name: Text; value: string };

export type Comparison = { field?: string; figure: Named; comparedWith: Named };

const HAN_MEETS_LATIN = /\p{Script=Han}[A-Za-z\d]|[A-Za-z\d]\p{Script=Han}/u;

/** Joins the parts of a Chinese sentence, with a space where a character meets a digit or a Latin letter. */
export function inChinese(...parts: string[]): string {
  let sentence = "";
  for (const part of parts) sentence += HAN_MEETS_LATIN.test(sentence.slice(-1) + part.charAt(0)) ? ` ${part}` : part;
  return sentence;
}

const comparing = ({ figure, comparedWith }: Comparison, difference: Text): Text =>
  t(
    inChinese(
      figure.name.zh,
      `为 ${figure.value}，而`,
      comparedWith.name.zh,
      `为 ${comparedWith.value}：${difference.zh}。`,
    ),
    `${figure.name.en} is ${figure.value}, and ${comparedWith.name.en} is ${comparedWith.value}: ${difference.en}.`,
  );

/** For a doubt that none of the general comparisons expresses. Give it a `message` where "A is 1, and B is 2" reads badly. */
export function doubtOf(
  code: DoubtCode,
  comparison: Comparison,
  difference: Text,
  message: Text = comparing(comparison, difference),
): Doubt {
  const { field, figure, comparedWith } = comparison;
  return { code, message, figure: figure.value, comparedWith: comparedWith.value, difference, field };
}

export const grouped = ({ name, value }: Named): Named => ({ name, value: withSeparators(value) });

/** Where both values are numbers. The sentence groups thousands, and the fields that a program reads do not. */
export function doubtOfNumbers(code: DoubtCode, comparison: Comparison, difference: Text): Doubt {
  const inSentence = { figure: grouped(comparison.figure), comparedWith: grouped(comparison.comparedWith) };
  return doubtOf(code, comparison, difference, comparing(inSentence, difference));
}
