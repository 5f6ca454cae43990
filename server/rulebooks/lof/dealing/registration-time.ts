import { type IsoDate, laterOf, type Moment } from "@/server/engine/dates";
import type { DayContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import { CONFIRMATION_TIME } from "@/server/rulebooks/lof/hours";

/** When an order of that day is registered if it is confirmed by then: at noon on T+1, or else at the next noon. */
export function nextRegistrationTime(ctx: DayContext, applicationDate: IsoDate): Moment {
  const { calendar, today, now } = ctx;
  const date = laterOf(calendar.next(applicationDate), calendar.onOrAfter(today));
  const noon = momentOf(ctx, CONFIRMATION_TIME, date);
  return noon > now ? noon : momentOf(ctx, CONFIRMATION_TIME, calendar.next(date));
}
