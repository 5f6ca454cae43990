import type { Fee, Product } from "@/lib/choices";
import type { Doubt } from "@/lib/effect";
import { withoutPadding } from "@/lib/figures";
import { type Text, t } from "@/lib/text";
import type { FeeRule } from "@/server/engine/fees";
import { Dec } from "@/server/engine/money";
import {
  above,
  below,
  farFrom,
  manyTimesOff,
  usualLeast,
  usualMost,
} from "@/server/platform/validation/doubts/figures";
import { enteredBefore } from "@/server/platform/validation/doubts/repeats";

// Doubts about securities, fee rates and names.

/** The highest in the published schedules since 2007: stamp duty at 0.3%, and the transfer fee at 0.03%. */
const STAMP_DUTY_CEILING = "0.003";
const OTHER_FEE_CEILING = "0.0003";

/** A cap under one yuan is a rate in the wrong box. */
const LEAST_CAP = "1.00";

const USUAL_PAR: Record<Product, string> = { stock: "1.00", fund: "1.00", right: "1.00", bond: "100.00" };

export function doubtOfRate(fee: Fee, rate: string, replaced: FeeRule | undefined): Doubt | undefined {
  const figure = { name: t("费率", "The rate"), value: rate };
  if (replaced && !new Dec(replaced.rate).isZero()) {
    const name = t("被取代的费率", "the rate that it replaces");
    return manyTimesOff({ field: "rate", figure, comparedWith: { name, value: withoutPadding(replaced.rate) } });
  }
  const value = fee === "stampDuty" ? STAMP_DUTY_CEILING : OTHER_FEE_CEILING;
  return above({ field: "rate", figure, comparedWith: usualMost(value) });
}

export function doubtOfCap(cap: string | undefined, replaced: FeeRule | undefined): Doubt | undefined {
  if (cap === undefined) return undefined;
  const figure = { name: t("每笔上限", "The cap per trade"), value: cap };
  if (!replaced?.cap) return below({ field: "cap", figure, comparedWith: usualLeast(LEAST_CAP) });
  const comparedWith = { name: t("被取代的上限", "the cap that it replaces"), value: replaced.cap };
  return manyTimesOff({ field: "cap", figure, comparedWith });
}

export function unusualPar({ product, parValue }: { product: Product; parValue: string }): Doubt | undefined {
  const figure = { name: t("面值", "The face value"), value: parValue };
  const comparedWith = { name: t("该品种通常的面值", "the usual one for this product"), value: USUAL_PAR[product] };
  return farFrom({ field: "parValue", figure, comparedWith, tolerance: "0" });
}

/** `other` is the security or the firm that already has the name. */
export const nameInUse = (name: string, other: Text): Doubt =>
  enteredBefore({
    field: "name",
    figure: { name: t("名称", "The name"), value: name },
    comparedWith: { name: t(`${other.zh}的名称`, `that of ${other.en}`), value: name },
  });
