/** `YYYY-MM-DD`. Dates and times are Shanghai wall-clock text, so they compare as strings on any host. */
export type IsoDate = string;
/** `HH:MM` */
export type TimeOfDay = string;
/** `YYYY-MM-DD HH:MM:SS` */
export type Moment = string;

const DAY_MS = 86_400_000;

const epochMs = (date: IsoDate): number => Date.parse(`${date}T00:00:00Z`);
const dateAt = (ms: number): IsoDate => new Date(ms).toISOString().slice(0, 10);

export const isRealDate = (text: string): boolean =>
  /^\d{4}-\d{2}-\d{2}$/.test(text) && !Number.isNaN(epochMs(text)) && dateAt(epochMs(text)) === text;

export const addCalendarDays = (date: IsoDate, days: number): IsoDate => dateAt(epochMs(date) + days * DAY_MS);

export const calendarDaysBetween = (from: IsoDate, to: IsoDate): number => (epochMs(to) - epochMs(from)) / DAY_MS;

const SUNDAY = 0;
const SATURDAY = 6;

export const isWeekend = (date: IsoDate): boolean => [SATURDAY, SUNDAY].includes(new Date(epochMs(date)).getUTCDay());

export const yearOf = (date: IsoDate): number => Number(date.slice(0, 4));

export const momentAt = (date: IsoDate, time: TimeOfDay): Moment => `${date} ${time}:00`;

export const dateOf = (moment: Moment): IsoDate => moment.slice(0, 10);

export const timeOf = (moment: Moment): TimeOfDay => moment.slice(11, 16);

export const earlierOf = (left: IsoDate, right: IsoDate): IsoDate => (left < right ? left : right);
export const laterOf = (left: IsoDate, right: IsoDate): IsoDate => (left > right ? left : right);

/** The row in force on a date: the latest one that has taken effect. */
export function inForce<T extends { effectiveFrom: IsoDate }>(rows: Iterable<T>, date: IsoDate): T | undefined {
  let latest: T | undefined;
  for (const row of rows) {
    if (row.effectiveFrom <= date && (!latest || row.effectiveFrom > latest.effectiveFrom)) latest = row;
  }
  return latest;
}
