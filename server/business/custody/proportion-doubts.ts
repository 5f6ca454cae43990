import type { Doubt } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import { type Text, t } from "@/lib/text";
import { Dec } from "@/server/engine/money";
import { doubtOf, type Named } from "@/server/validation/doubts";

/** The bounds are fractions of what the figure is compared with. */
type Proportion = { field: string; figure: Named; comparedWith: Named; atLeast?: string; atMost?: string };

const percentOf = (fraction: Dec | string): string =>
  `${withSeparators(new Dec(fraction).times(100).toDecimalPlaces(2).toFixed())}%`;

const grouped = ({ name, value }: Named): Named => ({ name, value: withSeparators(value) });

/** For a figure that is usually some part of another, as a dividend is of a price, or a commission of a turnover. */
export function outOfProportion({ field, figure, comparedWith, atLeast, atMost }: Proportion): Doubt | undefined {
  if (new Dec(comparedWith.value).isZero()) return undefined;
  const fraction = new Dec(figure.value).dividedBy(comparedWith.value);

  function doubt(code: Doubt["code"], usual: Text): Doubt {
    const part = percentOf(fraction);
    const difference = t(`为其 ${part}，通常${usual.zh}`, `${part} of it, where ${usual.en} is usual`);
    const worded = doubtOf(code, { field, figure: grouped(figure), comparedWith: grouped(comparedWith) }, difference);
    return { ...worded, figure: figure.value, comparedWith: comparedWith.value };
  }

  if (atMost && fraction.greaterThan(atMost))
    return doubt("UNUSUALLY_HIGH", t(`不超过 ${percentOf(atMost)}`, `at most ${percentOf(atMost)}`));
  if (atLeast && fraction.lessThan(atLeast))
    return doubt("UNUSUALLY_LOW", t(`不低于 ${percentOf(atLeast)}`, `at least ${percentOf(atLeast)}`));
  return undefined;
}
