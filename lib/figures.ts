/** `1234567.80` as `1,234,567.80`. It works on the text, so no digit is lost. */
export const withSeparators = (figure: string): string =>
  figure.replace(/^(-?)(\d+)/, (_all, sign: string, whole: string) => sign + whole.replace(/\B(?=(\d{3})+$)/g, ","));

/** `0.0120` as `0.012`. A database column pads a figure to its scale, and a form does not. */
export const withoutPadding = (figure: string): string => figure.replace(/(\.\d*?)0+$/, "$1").replace(/\.$/, "");

const DIGITS = "零壹贰叁肆伍陆柒捌玖";
const PLACES = ["", "拾", "佰", "仟"];

/** `digits` has no leading zero. */
function wholeInCapitals(digits: string): string {
  for (const [width, unit] of [
    [8, "亿"],
    [4, "万"],
  ] as const) {
    if (digits.length <= width) continue;
    const low = digits.slice(-width).replace(/^0+/, "");
    const gap = low !== "" && low.length < width ? "零" : "";
    return wholeInCapitals(digits.slice(0, -width)) + unit + gap + wholeInCapitals(low);
  }
  return [...digits]
    .map((digit, index) => (digit === "0" ? "零" : `${DIGITS[Number(digit)]}${PLACES[digits.length - 1 - index]}`))
    .join("")
    .replace(/零+/g, "零")
    .replace(/零$/, "");
}

/** 大写金额, as written on a cheque. Undefined for anything but an amount in yuan and fen. */
export function amountInCapitals(amount: string): string | undefined {
  const parts = /^(\d{1,16})(?:\.(\d)?(\d)?)?$/.exec(amount);
  if (!parts) return undefined;
  const [, digits = "", jiao = "0", fen = "0"] = parts;
  const whole = wholeInCapitals(digits.replace(/^0+/, ""));
  if (jiao === "0" && fen === "0") return `${whole || "零"}元整`;
  const tenths = jiao === "0" ? (whole ? "零" : "") : `${DIGITS[Number(jiao)]}角`;
  return `${whole ? `${whole}元` : ""}${tenths}${fen === "0" ? "" : `${DIGITS[Number(fen)]}分`}`;
}

/** A figure as typed or pasted. Commas go only where they group thousands: `1,5` stays, to be refused. */
export function withoutSeparators(typed: string): string {
  const text = typed.normalize("NFKC").trim();
  return /^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(text) ? text.replaceAll(",", "") : text;
}
