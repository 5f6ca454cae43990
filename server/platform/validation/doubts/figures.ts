import type { Doubt, DoubtCode } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import { type Text, t } from "@/lib/text";
import { absUnits, Dec, ratioOf } from "@/server/engine/money";
import { type Comparison, doubtOfNumbers, type Named } from "./doubt";

/** A shifted decimal point is a factor of ten. Half of that still catches one where the true figure has moved too. */
const SLIP_FACTOR = 5n;

/** What a figure is compared with where it has no history. */
export const usualMost = (value: string): Named => ({ name: t("通常的上限", "the most that is usual"), value });
export const usualLeast = (value: string): Named => ({ name: t("通常的下限", "the least that is usual"), value });

/** Of two middle figures it takes the lower, so that the median is one of those given. */
export function medianOf(figures: string[]): string | undefined {
  const sorted = figures.toSorted((first, second) => new Dec(first).comparedTo(second));
  return sorted[Math.floor((sorted.length - 1) / 2)];
}

const decimalsOf = (figure: string): number => figure.split(".")[1]?.length ?? 0;

/** "9.3789 more (+900.0%)" */
function gapBetween(figure: string, reference: string): Text {
  const gap = new Dec(figure).minus(reference);
  const size = withSeparators(gap.abs().toFixed(Math.max(decimalsOf(figure), decimalsOf(reference))));
  const words = gap.isNegative() ? t(`少 ${size}`, `${size} less`) : t(`多 ${size}`, `${size} more`);
  if (new Dec(reference).isZero()) return words;
  const percent = gap.abs().dividedBy(reference).abs().times(100).toFixed(1);
  const signed = `${gap.isNegative() ? "-" : "+"}${withSeparators(percent)}%`;
  return t(`${words.zh}（${signed}）`, `${words.en} (${signed})`);
}

const doubtOfGap = (code: DoubtCode, comparison: Comparison): Doubt =>
  doubtOfNumbers(code, comparison, gapBetween(comparison.figure.value, comparison.comparedWith.value));

/** Both over one denominator. Exact, and quick enough for each of a million rows. */
function onOneScale({ figure, comparedWith }: Comparison): { given: bigint; reference: bigint } {
  const given = ratioOf(figure.value);
  const reference = ratioOf(comparedWith.value);
  return { given: given.over * reference.under, reference: reference.over * given.under };
}

/** `tolerance` is a fraction of the reference, either way: with "0.1", 11 is near 10 and 11.01 is not. */
export function farFrom(comparison: Comparison & { tolerance: string }): Doubt | undefined {
  const { given, reference } = onOneScale(comparison);
  const tolerance = ratioOf(comparison.tolerance);
  const isNear = absUnits(given - reference) * tolerance.under <= absUnits(reference) * tolerance.over;
  return isNear ? undefined : doubtOfGap("FAR_FROM_REFERENCE", comparison);
}

/**
 * For a figure that may well halve or double from one time to the next. It is doubted from five times its reference,
 * and from a fifth of it. A reference of zero says nothing.
 */
export function manyTimesOff(comparison: Comparison): Doubt | undefined {
  const { given, reference } = onOneScale(comparison);
  if (reference === 0n) return undefined;
  const isOff = given >= reference * SLIP_FACTOR || given * SLIP_FACTOR <= reference;
  return isOff ? doubtOfGap("FAR_FROM_REFERENCE", comparison) : undefined;
}

export function above(comparison: Comparison): Doubt | undefined {
  const { given, reference } = onOneScale(comparison);
  return given > reference ? doubtOfGap("UNUSUALLY_HIGH", comparison) : undefined;
}

export function below(comparison: Comparison): Doubt | undefined {
  const { given, reference } = onOneScale(comparison);
  return given < reference ? doubtOfGap("UNUSUALLY_LOW", comparison) : undefined;
}

type Range = { field: string; figure: Named; least: Named; most: Named };

export const outOfRange = ({ field, figure, least, most }: Range): Doubt | undefined =>
  above({ field, figure, comparedWith: most }) ?? below({ field, figure, comparedWith: least });

const percentOf = (fraction: Dec | string): string =>
  `${withSeparators(new Dec(fraction).times(100).toDecimalPlaces(2).toFixed())}%`;

/** The bounds are fractions of what the figure is compared with. */
type Proportion = Comparison & { atLeast?: string; atMost?: string };

/** For a figure that is usually some part of another, as a dividend is of a price, or a commission of a turnover. */
export function outOfProportion({ atLeast, atMost, ...comparison }: Proportion): Doubt | undefined {
  const whole = new Dec(comparison.comparedWith.value);
  if (whole.isZero()) return undefined;
  const fraction = new Dec(comparison.figure.value).dividedBy(whole);

  function doubt(code: DoubtCode, usual: Text): Doubt {
    const part = percentOf(fraction);
    const difference = t(`为其 ${part}，通常${usual.zh}`, `${part} of it, where ${usual.en} is usual`);
    return doubtOfNumbers(code, comparison, difference);
  }

  if (atMost && fraction.greaterThan(atMost))
    return doubt("UNUSUALLY_HIGH", t(`不超过 ${percentOf(atMost)}`, `at most ${percentOf(atMost)}`));
  if (atLeast && fraction.lessThan(atLeast))
    return doubt("UNUSUALLY_LOW", t(`不低于 ${percentOf(atLeast)}`, `at least ${percentOf(atLeast)}`));
  return undefined;
}
