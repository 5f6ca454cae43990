import type { Doubt, DoubtCode } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import { type Text, t } from "@/lib/text";

// How a doubt is worded. The files beside this one hold the comparisons, each of which gives nothing where the figure
// is in order. A business supplies only its thresholds, and what to compare with.

/** A value under the name that a sentence calls it by: "the last NAV (2026-09-28)", 1.0421. */
export type Named = { name: Text; value: string };

export type Comparison = { field?: string; figure: Named; comparedWith: Named };

/** For a doubt that none of the general comparisons expresses. */
export function doubtOf(code: DoubtCode, { field, figure, comparedWith }: Comparison, difference: Text): Doubt {
  const message = t(
    `${figure.name.zh}为 ${figure.value}，而${comparedWith.name.zh}为 ${comparedWith.value}：${difference.zh}。`,
    `${figure.name.en} is ${figure.value}, and ${comparedWith.name.en} is ${comparedWith.value}: ${difference.en}.`,
  );
  return { code, message, figure: figure.value, comparedWith: comparedWith.value, difference, field };
}

const grouped = ({ name, value }: Named): Named => ({ name, value: withSeparators(value) });

/** Where both values are numbers. The sentence groups thousands, and the fields that a program reads do not. */
export function doubtOfNumbers(code: DoubtCode, { field, figure, comparedWith }: Comparison, difference: Text): Doubt {
  const doubt = doubtOf(code, { field, figure: grouped(figure), comparedWith: grouped(comparedWith) }, difference);
  return { ...doubt, figure: figure.value, comparedWith: comparedWith.value };
}
