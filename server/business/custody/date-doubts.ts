import type { Doubt } from "@/lib/effect";
import { t } from "@/lib/text";
import { calendarDaysBetween } from "@/server/engine/dates";
import { doubtOf, type Named } from "@/server/validation/doubts";

type Dates = { field: string; figure: Named; comparedWith: Named; usualDays: number };

/** A date more than `usualDays` calendar days after another, as when its month or year is mistyped. */
export function longAfter({ usualDays, ...comparison }: Dates): Doubt | undefined {
  const days = calendarDaysBetween(comparison.comparedWith.value, comparison.figure.value);
  if (days <= usualDays) return undefined;
  const difference = t(
    `晚 ${days} 天，通常不超过 ${usualDays} 天`,
    `${days} days later, where up to ${usualDays} is usual`,
  );
  return doubtOf("UNUSUALLY_HIGH", comparison, difference);
}
