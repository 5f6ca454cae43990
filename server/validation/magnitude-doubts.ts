import type { Doubt } from "@/lib/effect";
import { Dec } from "@/server/engine/money";
import { farFrom, type Named } from "./doubts";

/** A shifted decimal point is a factor of ten. Half of that still catches one where the true figure has moved too. */
const SLIP_FACTOR = 5;

type Comparison = { field: string; figure: Named; comparedWith: Named };

/** For a figure that may well halve or double from one time to the next. A reference of zero says nothing. */
export function manyTimesOff(comparison: Comparison): Doubt | undefined {
  const figure = new Dec(comparison.figure.value);
  const reference = new Dec(comparison.comparedWith.value);
  if (reference.isZero()) return undefined;
  const isOff = figure.gte(reference.times(SLIP_FACTOR)) || figure.times(SLIP_FACTOR).lte(reference);
  return isOff ? farFrom({ ...comparison, tolerance: "0" }) : undefined;
}
