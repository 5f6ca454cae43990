import { type Text, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { DayContext } from "@/server/platform/context/context";
import { earlierThan, longAfter, offTradingDay, USUAL_NOTICE_DAYS } from "@/server/platform/validation/doubts/dates";

type FirstDay = { name: Text; date: IsoDate; field: string; filedOn: IsoDate };

/** The day from which an application is to hold should be a trading day, soon after it is filed. */
export function doubtFirstDay({ effect, calendar }: DayContext, { name, date, field, filedOn }: FirstDay): void {
  const comparedWith = { name: t("提交日", "the day of filing"), value: filedOn };
  const comparison = { field, figure: { name, value: date }, comparedWith };
  effect.doubt(offTradingDay(calendar, date, name, field));
  effect.doubt(earlierThan(comparison) ?? longAfter({ ...comparison, usualDays: USUAL_NOTICE_DAYS }));
}
