import type { Doubt, DoubtCode } from "@/lib/effect";
import { withSeparators } from "@/lib/figures";
import { type Text, t } from "@/lib/text";
import type { Calendar } from "@/server/engine/calendar";
import type { IsoDate } from "@/server/engine/dates";
import { Dec, ratioOf } from "@/server/engine/money";

// The comparisons from which doubts are made. Each gives nothing where the figure is in order.

/** A value under the name that a sentence calls it by: "the last NAV (2026-09-28)", 1.0421. */
export type Named = { name: Text; value: string };

type Comparison = { field?: string; figure: Named; comparedWith: Named };

/** For a doubt that none of the comparisons below expresses. */
export function doubtOf(code: DoubtCode, { field, figure, comparedWith }: Comparison, difference: Text): Doubt {
  const message = t(
    `${figure.name.zh}为 ${figure.value}，而${comparedWith.name.zh}为 ${comparedWith.value}：${difference.zh}。`,
    `${figure.name.en} is ${figure.value}, and ${comparedWith.name.en} is ${comparedWith.value}: ${difference.en}.`,
  );
  return { code, message, figure: figure.value, comparedWith: comparedWith.value, difference, field };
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

/** The sentence groups thousands, and the fields that a program reads do not. */
function doubtOfFigures(code: DoubtCode, { field, figure, comparedWith }: Comparison): Doubt {
  const grouped = ({ name, value }: Named): Named => ({ name, value: withSeparators(value) });
  const shown = { field, figure: grouped(figure), comparedWith: grouped(comparedWith) };
  const doubt = doubtOf(code, shown, gapBetween(figure.value, comparedWith.value));
  return { ...doubt, figure: figure.value, comparedWith: comparedWith.value };
}

/** Both over one denominator. Exact, and quick enough for each of a million rows. */
function onOneScale({ figure, comparedWith }: Comparison): { given: bigint; reference: bigint } {
  const given = ratioOf(figure.value);
  const reference = ratioOf(comparedWith.value);
  return { given: given.over * reference.under, reference: reference.over * given.under };
}

const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);

/** `tolerance` is a fraction of the reference, either way: with "0.1", 11 is near 10 and 11.01 is not. */
export function farFrom(comparison: Comparison & { tolerance: string }): Doubt | undefined {
  const { given, reference } = onOneScale(comparison);
  const tolerance = ratioOf(comparison.tolerance);
  const isNear = magnitude(given - reference) * tolerance.under <= magnitude(reference) * tolerance.over;
  return isNear ? undefined : doubtOfFigures("FAR_FROM_REFERENCE", comparison);
}

export function above(comparison: Comparison): Doubt | undefined {
  const { given, reference } = onOneScale(comparison);
  return given > reference ? doubtOfFigures("UNUSUALLY_HIGH", comparison) : undefined;
}

export function below(comparison: Comparison): Doubt | undefined {
  const { given, reference } = onOneScale(comparison);
  return given < reference ? doubtOfFigures("UNUSUALLY_LOW", comparison) : undefined;
}

/** For a record that the caller has found to repeat an earlier one. */
export const enteredBefore = (comparison: Comparison): Doubt =>
  doubtOf("ENTERED_BEFORE", comparison, t("可能是重复录入", "this may be the same one, entered twice"));

/** A date in a year that the calendar does not have yet is not doubted. */
export function offTradingDay(calendar: Calendar, date: IsoDate, name: Text, field: string): Doubt | undefined {
  const next = calendar.onOrAfterIfKnown(date);
  if (next === undefined || next === date) return undefined;
  const comparedWith = { name: t("其后第一个交易日", "the next trading day"), value: next };
  const comparison = { field, figure: { name, value: date }, comparedWith };
  return doubtOf("NOT_A_TRADING_DAY", comparison, t("该日休市", "the exchanges are closed on that day"));
}
