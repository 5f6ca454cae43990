import type { Doubt } from "@/lib/effect";
import type { EtfType } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { manyTimesOff } from "@/server/platform/validation/doubts/figures";
import { TYPES_PRICED_AT_100 } from "./modes";

export function doubtOfRatio(type: EtfType, ratio: string): Doubt | undefined {
  const figure = { name: t("折算比例", "The ratio"), value: ratio };
  const against = (value: string): Doubt | undefined =>
    manyTimesOff({ field: "ratio", figure, comparedWith: { name: t("常见的比例", "a usual one"), value } });
  if (!TYPES_PRICED_AT_100.includes(type)) return against("1");
  // Such a fund may also turn a hundred shares into one, so its ratio is doubted only if it is far from both.
  return against("1") && against("0.01");
}
