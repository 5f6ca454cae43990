import { ONE_SHARE, sumUnits, toDec, toUnits, type Units } from "./money";

export type Holder = { id: number; quantity: Units };

/**
 * Whole shares for each holder at a ratio. The total is the old total × ratio, truncated. Fractions are ranked by size,
 * and each in turn becomes one share until the total is reached. `draw` decides ties.
 */
export function allotByLargestRemainder(
  holders: readonly Holder[],
  ratio: string,
  draw: (id: number) => string,
): Map<number, Units> {
  const whole = (quantity: Units): Units => toUnits(toDec(quantity).times(ratio).floor().toFixed());
  const ranked = holders
    .map(({ id, quantity }) => ({
      id,
      shares: whole(quantity),
      fraction: toDec(quantity).times(ratio).mod(1),
      draw: draw(id),
    }))
    .sort((left, right) => right.fraction.comparedTo(left.fraction) || (left.draw < right.draw ? -1 : 1));
  const spare =
    (whole(sumUnits(holders.map(({ quantity }) => quantity))) - sumUnits(ranked.map(({ shares }) => shares))) /
    ONE_SHARE;
  return new Map(ranked.map(({ id, shares }, rank) => [id, rank < spare ? shares + ONE_SHARE : shares]));
}

/** Shares out a total by weight, in whole steps, so that nothing is left over. The largest remainders, then the first, get the rest. */
export function apportion(total: Units, weights: readonly Units[], step: Units): Units[] {
  const steps = total / step;
  const whole = sumUnits(weights);
  const parts = weights.map((weight) => ({ steps: (steps * weight) / whole, remainder: (steps * weight) % whole }));
  const spare = Number(steps - sumUnits(parts.map((part) => part.steps)));
  for (const part of parts.toSorted((left, right) => Number(right.remainder - left.remainder)).slice(0, spare))
    part.steps += 1n;
  return parts.map((part) => part.steps * step);
}
