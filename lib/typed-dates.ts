// Dates and times as people type them. Each function gives the API's spelling, or nothing where the text is unclear.

const DATE = /^(\d{4})\s*[-/.。年]\s*(\d{1,2})\s*[-/.。月]\s*(\d{1,2})\s*[日号]?$/;
const COMPACT_DATE = /^(\d{4})(\d\d)(\d\d)$/;
const TIME = /^(\d{1,2})\s*[:点时]\s*(\d\d)分?(?::(\d\d))?$/;
const MOMENT = /^(.+?)(?:\s+|T|(?<=[日号]))(\d{1,2}\s*[:点时].*)$/;

/** A Chinese keyboard gives full-width digits and punctuation. */
const halfWidth = (typed: string): string => typed.normalize("NFKC").trim();

/** The year comes first, as it alone settles which figure is the month: `2026-9-29`, `20260929`, `2026年9月29日`. */
export function readDate(typed: string): string | undefined {
  const text = halfWidth(typed);
  const [, year, month, day] = DATE.exec(text) ?? COMPACT_DATE.exec(text) ?? [];
  if (!year || !month || !day) return undefined;
  const date = `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
  // `Date` takes 30 February for a day in March.
  return new Date(date).toJSON()?.startsWith(date) ? date : undefined;
}

/** `9:30` or `9点30分`. Seconds are kept unless they are zero. */
export function readTime(typed: string): string | undefined {
  const [, hour, minute, second = "00"] = TIME.exec(halfWidth(typed)) ?? [];
  if (!hour || Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) return undefined;
  const time = `${hour.padStart(2, "0")}:${minute}`;
  return second === "00" ? time : `${time}:${second}`;
}

export function readMoment(typed: string): string | undefined {
  const [, day = "", clock = ""] = MOMENT.exec(halfWidth(typed)) ?? [];
  const date = readDate(day);
  const time = readTime(clock);
  return date && time && `${date} ${time}`;
}
