import Decimal from "decimal.js";

/** All that a spreadsheet keeps of a number. What lies beyond is binary noise. */
export const SPREADSHEET_DIGITS = 15;

const DAYS_FROM_1900_TO_1904 = 1462;

export const dateOfSerial = (serial: number): string =>
  new Date(Date.UTC(1899, 11, 30) + Math.floor(serial) * 86_400_000).toISOString().slice(0, 10);

/** The parts of a number format that are no placeholders: `[Red]`, `"days"`, an escaped `\d`, and the padding `_)`. */
const FORMAT_LITERALS = /\[.*?\]|".*?"|[\\_]./g;

/** A format shows a date if it has a placeholder for the year or the day. `m` alone may mean minutes. */
const isDateFormat = (format: string): boolean => /[yd]/i.test(format.replace(FORMAT_LITERALS, ""));

/** A number with this many significant digits is taken to be a formula's result, not something typed. */
const COMPUTED_DIGITS = 13;

/**
 * Removes floating-point error. Rounding to fifteen digits is not enough, because a difference keeps the error of its
 * larger terms: `=10000.1-10000` gives 0.100000000000364. So a result that is very near a number of two or four
 * decimals is read as that number. The allowance is smaller under 1, where rates have ten real decimals.
 */
export function withoutNoise(value: Decimal): Decimal {
  if (value.decimalPlaces() > 4 && value.precision() >= COMPUTED_DIGITS) {
    const size = Math.abs(value.toNumber());
    const allowance = size < 1 ? 1e-8 : Math.min(Math.max(1e-6, size * 1e-13), 1e-3);
    for (const decimals of [2, 4]) {
      const round = value.toDecimalPlaces(decimals);
      if (round.minus(value).abs().lt(allowance)) return round;
    }
  }
  return value.toSignificantDigits(SPREADSHEET_DIGITS);
}

/** `0.00"万元"` says that the number counts ten thousands. `0!.0,"万元"` only shows plain yuan that way. */
function unitIn(format: string): string {
  if (!/[百千万亿]/.test(format) || /[!\\]\.|"\."|[0#],+(?![0#,])/.test(format)) return "";
  return /[十百千万亿]+[元股份]?/.exec(format.replace(/["\\!]/g, ""))?.[0] ?? "";
}

/** A numeric cell as text, with the unit that its format gives it. */
export function numberText(value: number, format: string, is1904: boolean): string {
  if ((format === "General" || format === "") && Number.isInteger(value) && Math.abs(value) < 1e15)
    return String(value);
  if (value > 0 && value < 1e6 && isDateFormat(format))
    return dateOfSerial(value + (is1904 ? DAYS_FROM_1900_TO_1904 : 0));
  const exact = withoutNoise(new Decimal(value));
  // The spreadsheet has lost the digits after the fifteenth. Written as 4.4E+17, it is refused as a code or an amount.
  if (exact.abs().gte(`1e${SPREADSHEET_DIGITS}`)) return exact.toExponential().toUpperCase();
  const isPaddedCode = /^0+$/.test(format) && exact.isInteger() && !exact.isNegative();
  return isPaddedCode ? exact.toFixed().padStart(format.length, "0") : exact.toFixed() + unitIn(format);
}
