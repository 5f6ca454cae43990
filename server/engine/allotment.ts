import { ONE_SHARE, sumUnits, toDec, toUnits, type Units } from "./money";

export type Holder = { id: number; quantity: Units };

/**
 * The largest remainder method: whole shares for each holder at a ratio, adding up to the whole of the old total × ratio.
 * Each holder first gets the whole part of its exact allotment. The shares left over go, one each, to the largest fractions.
 * At 0.5, holdings of 3, 3 and 4 are due 1.5, 1.5 and 2. They get 1, 1 and 2, and `draw` decides who gets the fifth share.
 */
export function allotByLargestRemainder(
  holders: readonly Holder[],
  ratio: string,
  draw: (id: number) => string,
): Map<number, Units> {
  const wholePart = (quantity: Units): Units => toUnits(toDec(quantity).times(ratio).floor().toFixed());
  const ranked = holders
    .map(({ id, quantity }) => ({
      id,
      shares: wholePart(quantity),
      fraction: toDec(quantity).times(ratio).mod(1),
      draw: draw(id),
    }))
    .sort((left, right) => right.fraction.comparedTo(left.fraction) || (left.draw < right.draw ? -1 : 1));
  const total = wholePart(sumUnits(holders.map(({ quantity }) => quantity)));
  const allotted = sumUnits(ranked.map(({ shares }) => shares));
  const sharesLeftOver = (total - allotted) / ONE_SHARE;
  return new Map(ranked.map(({ id, shares }, rank) => [id, rank < sharesLeftOver ? shares + ONE_SHARE : shares]));
}

/**
 * Splits a total by weight into multiples of `step`, such as a fen or a share, so that the parts add up to it exactly.
 * The steps left over by rounding down go to the largest remainders, and among equals to the earliest.
 * 1.00 in fen among three equal weights is 0.34, 0.33 and 0.33.
 */
export function apportion(total: Units, weights: readonly Units[], step: Units): Units[] {
  const steps = total / step;
  const totalWeight = sumUnits(weights);
  const parts = weights.map((weight) => ({
    steps: (steps * weight) / totalWeight,
    remainder: (steps * weight) % totalWeight,
  }));
  const stepsLeftOver = Number(steps - sumUnits(parts.map((part) => part.steps)));
  const byRemainder = parts.toSorted((left, right) => Number(right.remainder - left.remainder));
  for (const part of byRemainder.slice(0, stepsLeftOver)) part.steps += 1n;
  return parts.map((part) => part.steps * step);
}
