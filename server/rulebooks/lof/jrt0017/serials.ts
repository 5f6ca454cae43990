import { keysOf } from "@/lib/collections";
import type { IsoDate } from "@/server/engine/dates";
import { fromFileDate, toFileDate } from "./codes";

// TASerialNO, the registrar's own number for an answer, also called its confirmation number.

/** Each kind of answer is numbered by the ids of a different table, so a digit keeps their numbers apart. */
const SERIES = {
  direct: 0,
  firstConfirmation: 1,
  order: 2,
  transferOut: 3,
  transferIn: 4,
  movement: 5,
  hold: 6,
  dividend: 7,
};
type Series = keyof typeof SERIES;

const ID_WIDTH = 11;

/** The file's date, the series and the row's id make 20 digits, and are unique. */
export const taSerial = ({ date }: { date: IsoDate }, series: Series, id: number): string =>
  `${toFileDate(date)}${SERIES[series]}${String(id).padStart(ID_WIDTH, "0")}`;

/** The inverse of `taSerial`. It does not say whether such an answer was ever sent. */
export function parseTaSerial(serial: string): { date: IsoDate; series: Series; id: number } | undefined {
  const [, date = "", digit, id] = /^(\d{8})(\d)(\d{11})$/.exec(serial) ?? [];
  const series = keysOf(SERIES).find((name) => String(SERIES[name]) === digit);
  return series && { date: fromFileDate(date), series, id: Number(id) };
}
