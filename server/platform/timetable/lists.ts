import { sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { calendarYears, closures, cutoffs, exceptions, stepRuns } from "@/db/schema/timetable";
import type { Choices } from "@/lib/choices";
import { indexBy } from "@/lib/collections";
import { t } from "@/lib/text";
import type { Cutoff } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import type { Timetable } from "./timetable";

export const cutoffsOf = ({ steps, windows, sequences }: Timetable): Cutoff[] => [
  ...indexBy(
    [...sequences.flat(), ...steps.map((step) => step.at), ...windows.flatMap((window) => window.periods.flat())],
    (cutoff) => cutoff.key,
  ).values(),
];

export const labelsOf = (items: Pick<Cutoff, "key" | "label">[]): Choices =>
  Object.fromEntries(items.map(({ key, label }) => [key, label]));

export const stepRunList = ({ steps }: Timetable) =>
  defineList({
    title: t("已执行步骤", "Steps run"),
    source: () => ({
      from: sql`${stepRuns}`,
      where: undefined,
      identity: [stepRuns.date, stepRuns.step],
      order: [sql`${stepRuns.dueAt} desc`, stepRuns.step],
      dateColumn: "time",
      columns: {
        time: col.moment(stepRuns.dueAt),
        step: col.choice(stepRuns.step, labelsOf(steps), { filter: true }),
        processed: col.integer(stepRuns.processed),
        failed: col.integer(stepRuns.failed),
        durationMs: col.integer(stepRuns.durationMs),
      },
    }),
  });

const exceptionStatuses = { unresolved: t("未了结", "Open"), resolved: t("已了结", "Resolved") };

const exceptionStatus = sql<keyof typeof exceptionStatuses>`case
  when ${exceptions.resolvedAt} is null then ${literal(exceptionStatuses, "unresolved")}
  else ${literal(exceptionStatuses, "resolved")}
end`;

export const exceptionList = defineList({
  title: t("异常", "Exceptions"),
  source: () => ({
    from: sql`${exceptions}`,
    where: undefined,
    identity: [exceptions.id],
    order: [sql`${exceptions.resolvedAt} is not null`, sql`${exceptions.id} desc`],
    dateColumn: "time",
    columns: {
      id: col.id(exceptions.id),
      time: col.moment(exceptions.raisedAt),
      code: col.code(exceptions.code, { exportOnly: true }),
      message: col.words(exceptions.message),
      status: col.choice(exceptionStatus, exceptionStatuses, { filter: true }),
      resolution: col.words(exceptions.resolution),
    },
  }),
});

export const closureList = defineList({
  title: t("休市日", "Closures"),
  source: () => ({
    from: sql`${closures} join ${calendarYears} on ${calendarYears.year} = extract(year from ${closures.date})`,
    where: undefined,
    identity: [closures.date],
    order: [sql`${closures.date} desc`],
    dateColumn: "date",
    columns: { date: col.date(closures.date), provisional: col.flag(calendarYears.provisional, { filter: true }) },
  }),
});

export const cutoffList = (timetable: Timetable) =>
  defineList({
    title: t("业务时点", "Cut-offs"),
    source: ({ today, timeOf }) => {
      const all = cutoffsOf(timetable);
      const times = sql.join(
        all.map((cutoff) => sql`(${cutoff.key}, ${timeOf(cutoff, today)})`),
        sql`, `,
      );
      return {
        from: sql`(values ${times}) as known (key, time)`,
        where: undefined,
        identity: [sql`known.key`],
        order: [sql`known.time`, sql`known.key`],
        columns: {
          cutoff: col.choice(sql`known.key`, labelsOf(all)),
          time: col.code(sql`known.time`, { label: t("今日时点", "Today") }),
          comingChanges: col.text(
            sql`(
              select string_agg(
                ${cutoffs.effectiveFrom} || ' → ' || ${cutoffs.time}, ', ' order by ${cutoffs.effectiveFrom}
              )
              from ${cutoffs}
              where ${cutoffs.key} = known.key and ${cutoffs.effectiveFrom} > ${today}
            )`,
          ),
        },
      };
    },
  });
