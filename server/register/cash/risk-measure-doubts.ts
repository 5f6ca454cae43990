import type { Doubt } from "@/lib/effect";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { above, manyTimesOff, usualMost } from "@/server/platform/validation/doubts/figures";

/** In yuan. More than this would tie up the whole reserve of most participants. */
const LARGEST_USUAL_MEASURE = "1000000000.00";

/** `inForce` is the amount of the measure that this one replaces. */
export function doubtOfMeasure(amount: string, inForce: string | null | undefined): Doubt | undefined {
  const field = "amount";
  const figure = { name: terms.amount, value: amount };
  if (inForce)
    return manyTimesOff({ field, figure, comparedWith: { name: t("现行金额", "the one in force"), value: inForce } });
  return above({ field, figure, comparedWith: usualMost(LARGEST_USUAL_MEASURE) });
}
