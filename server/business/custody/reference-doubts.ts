import type { Fee, Product } from "@/lib/choices";
import type { Doubt } from "@/lib/effect";
import { withoutPadding } from "@/lib/figures";
import { type Text, t } from "@/lib/text";
import { calendarDaysBetween, type IsoDate } from "@/server/engine/dates";
import type { FeeRule } from "@/server/engine/fees";
import { Dec } from "@/server/engine/money";
import { above, below, doubtOf, enteredBefore, farFrom, type Named } from "@/server/validation/doubts";

// Doubts about securities, fee rates and trading units.

/** Real changes of a fee have been by a factor of about three at most, and a shifted decimal point is one of ten. */
const USUAL_FACTOR = 5;

/** The highest in the published schedules since 2007: stamp duty at 0.3%, and the transfer fee at 0.03%. */
const STAMP_DUTY_CEILING = "0.003";
const OTHER_FEE_CEILING = "0.0003";

/** A cap under one yuan is a rate in the wrong box. */
const LEAST_CAP = "1.00";

/** A change is announced weeks ahead. One that is more than half a year away probably has the wrong year. */
const USUAL_NOTICE_DAYS = 183;

const USUAL_PAR: Record<Product, string> = { stock: "1.00", fund: "1.00", right: "1.00", bond: "100.00" };

function outOfScale(field: string, figure: Named, comparedWith: Named): Doubt | undefined {
  const given = new Dec(figure.value);
  const reference = new Dec(comparedWith.value);
  if (given.greaterThan(reference.times(USUAL_FACTOR))) return above({ field, figure, comparedWith });
  if (given.times(USUAL_FACTOR).lessThan(reference)) return below({ field, figure, comparedWith });
  return undefined;
}

export function doubtOfRate(fee: Fee, rate: string, replaced: FeeRule | undefined): Doubt | undefined {
  const figure = { name: t("费率", "The rate"), value: rate };
  if (replaced && !new Dec(replaced.rate).isZero()) {
    const name = t("被取代的费率", "the rate that it replaces");
    return outOfScale("rate", figure, { name, value: withoutPadding(replaced.rate) });
  }
  const value = fee === "stampDuty" ? STAMP_DUTY_CEILING : OTHER_FEE_CEILING;
  return above({ field: "rate", figure, comparedWith: { name: t("通常的上限", "the usual ceiling"), value } });
}

export function doubtOfCap(cap: string | undefined, replaced: FeeRule | undefined): Doubt | undefined {
  if (cap === undefined) return undefined;
  const figure = { name: t("每笔上限", "The cap per trade"), value: cap };
  if (replaced?.cap)
    return outOfScale("cap", figure, { name: t("被取代的上限", "the cap that it replaces"), value: replaced.cap });
  const comparedWith = { name: t("通常的下限", "the least that is usual"), value: LEAST_CAP };
  return below({ field: "cap", figure, comparedWith });
}

export function effectiveFarAhead(today: IsoDate, effectiveFrom: IsoDate): Doubt | undefined {
  const days = calendarDaysBetween(today, effectiveFrom);
  if (days <= USUAL_NOTICE_DAYS) return undefined;
  const figure = { name: t("生效日期", "The effective date"), value: effectiveFrom };
  const comparedWith = { name: t("今日", "today"), value: today };
  const difference = t(`在 ${days} 天之后`, `${days} days ahead`);
  return doubtOf("FAR_FROM_REFERENCE", { field: "effectiveFrom", figure, comparedWith }, difference);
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
