import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Role } from "@/lib/choices";
import { invariant, present, Refusal } from "@/lib/refusal";
import { type Text, t, verbatim } from "@/lib/text";
import type { IsoDate, Moment } from "@/server/engine/dates";
import type { DbfField } from "@/server/files/dbf/layout";
import type { Download } from "@/server/files/output";
import type { ActorContext, Cutoff, DayContext } from "@/server/platform/context/context";
import { col, type List, type ListSource } from "@/server/platform/lists/definition";
import { exportList } from "@/server/platform/lists/export";
import { listInput } from "@/server/platform/lists/query";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { parse } from "@/server/platform/validation/schema";

/** One firm's business day: what happened after `since`, up to and including `until`. */
export type FileScope = { orgId: number; date: IsoDate; nextDay: IsoDate; since: Moment; until: Moment };

/** Some of a file's records. A column that it leaves out is blank. With a key and no order, they are in the key's. */
export type RecordSource = {
  from: SQL;
  where: SQL | undefined;
  values: Record<string, SQLWrapper | string | undefined>;
} & Partial<Pick<ListSource, "order" | "key" | "runs">>;

/** A DBF that the depository sends each day. Every business may add records to it. */
export type DayFile = {
  title: Text;
  fields: DbfField[];
  roles: Role[];
  /** Set where no published layout was found, and the widths or columns are our own. */
  isOurs?: boolean;
  fileName: (scope: FileScope) => string;
  /** For one that is also sent during the day: the times of those batches. */
  batches?: Cutoff[] | "live";
  /** What every column's name starts with. Records leave it out, and may hold more than this file has room for. */
  prefix?: string;
  /** For one that sums others. */
  derive?: (recordsOf: (key: string) => SQL) => RecordSource[];
};

export type DayFileRecords = Partial<Record<string, (scope: FileScope) => RecordSource[]>>;

export const within = ({ since, until }: Pick<FileScope, "since" | "until">, at: SQLWrapper): SQL =>
  sql`(${at} > ${since} and ${at} <= ${until})`;
export const compactDate = (date: SQLWrapper): SQL => sql`to_char(${date}, 'YYYYMMDD')`;

/** For a number of a firm's own that may be longer than its column. The remark then carries it whole. */
export const ifWithin = (width: number, text: SQLWrapper): SQL =>
  sql`case when length(${text}) <= ${width} then ${text} end`;

/** Our order numbers are a letter and sixteen digits, and the columns for them hold sixteen. */
export const orderDigits = (orderNo: SQLWrapper): SQL => sql`right(${orderNo}, 16)`;

const sendingTimes = (ctx: DayContext, file: Pick<DayFile, "batches">, date: IsoDate): Moment[] =>
  file.batches === "live" && date === ctx.today
    ? [ctx.now]
    : [...(file.batches === "live" ? [] : (file.batches ?? [])), DAY_END]
        .map((cutoff) => momentOf(ctx, cutoff, date))
        .filter((moment) => moment <= ctx.caughtUpTo);

function latestDay(ctx: DayContext, file: Pick<DayFile, "batches">): IsoDate {
  const { calendar, today } = ctx;
  return calendar.isTradingDay(today) && sendingTimes(ctx, file, today).length > 0
    ? today
    : calendar.addTradingDays(today, -1);
}

export function scopeOf(ctx: ActorContext, file: Pick<DayFile, "batches">, date = latestDay(ctx, file)): FileScope {
  ctx.calendar.requireTradingDay(date, "date");
  const until = sendingTimes(ctx, file, date).at(-1);
  if (until)
    return {
      orgId: ctx.actor.orgId,
      date,
      nextDay: ctx.calendar.next(date),
      since: momentOf(ctx, DAY_END, ctx.calendar.addTradingDays(date, -1)),
      until,
    };
  const due = momentOf(ctx, (file.batches !== "live" && file.batches?.[0]) || DAY_END, date);
  throw new Refusal("NOT_READY", t(`该文件于 ${due} 生成。`, `This file is ready at ${due}.`), { field: "date" });
}

/** That day if it has ended, or without one the last that has. */
export const finishedDay = (ctx: ActorContext, date?: IsoDate): IsoDate => scopeOf(ctx, {}, date).date;

type Cells = (name: string) => SQL;

function cellsOf({ fields, prefix = "" }: DayFile, { values }: RecordSource): Cells {
  invariant(
    prefix || Object.keys(values).every((key) => fields.some(({ name }) => name === key)),
    "records use their file's columns",
  );
  return (name) => sql`(${values[name.slice(prefix.length)] ?? sql`null`})::text`;
}

function selectRecords(file: DayFile, source: RecordSource): SQL {
  const cell = cellsOf(file, source);
  const cells = file.fields.map(({ name }) => sql`${cell(name)} as ${sql.identifier(name)}`);
  return sql`select ${sql.join(cells, sql`, `)} from ${source.from} where ${source.where ?? sql`true`}`;
}

const unionOf = (file: DayFile, sources: RecordSource[]): SQL =>
  sql.join(
    sources.map((source) => selectRecords(file, source)),
    sql` union all `,
  );

function listSourceOf(file: DayFile, sources: RecordSource[], date: IsoDate): ListSource {
  const isFilled = (name: string): boolean => sources.some(({ values }) => name.slice(file.prefix?.length) in values);
  const columnsFrom = (cell: Cells): Pick<ListSource, "columns" | "dateColumn"> => {
    const columns = file.fields.map(({ name, isNumber }) => {
      const options = { label: verbatim(name), exportOnly: !isFilled(name) };
      return [name, isNumber ? col.decimal(sql`${cell(name)}::numeric`, options) : col.code(cell(name), options)];
    });
    return {
      dateColumn: "date",
      columns: { date: col.date(sql`${date}::date`, { hidden: true }), ...Object.fromEntries(columns) },
    };
  };
  const partOf = (source: RecordSource): ListSource => {
    const { from, where, key, runs, order } = source;
    const cell = cellsOf(file, source);
    const cells = file.fields.map(({ name }) => cell(name));
    const wholeRecord = sql`row(${sql.join(cells, sql`, `)})::text`;
    return {
      from,
      where,
      identity: "cells",
      key,
      runs,
      order: key ? (order ?? key) : [...(order ?? []), wholeRecord],
      ...columnsFrom(cell),
    };
  };
  return {
    from: sql`(${unionOf(file, sources)}) as f`,
    where: undefined,
    identity: "cells",
    order: [sql`f::text`],
    ...columnsFrom((name) => sql`f.${sql.identifier(name)}`),
    parts: sources.map(partOf),
  };
}

/** The same rows serve the page, the spreadsheet and the DBF. */
export const dayFileList = (
  key: string,
  file: DayFile,
  files: Record<string, DayFile>,
  contributions: DayFileRecords[],
): List => ({
  title: t(`${key} ${file.title.zh}`, `${key}: ${file.title.en}`),
  dbf: { fields: file.fields, fileName: (ctx, { to }) => file.fileName(scopeOf(ctx, file, to)) },
  source(ctx, _role, { to }) {
    const scope = scopeOf(ctx, file, to);
    const sourcesOf = (name: string): RecordSource[] =>
      contributions.flatMap((records) => records[name]?.(scope) ?? []);
    const sources =
      file.derive?.((name) => unionOf(present(files[name], "a day file"), sourcesOf(name))) ?? sourcesOf(key);
    return listSourceOf(file, sources, scope.date);
  },
});

export async function* dayFilesZipped(
  ctx: ActorContext,
  role: Role,
  lists: List[],
  date: IsoDate,
): AsyncGenerator<Download> {
  for (const list of lists)
    yield await exportList(ctx, role, list, parse(listInput, { to: date }), { format: "dbf", locale: "zh" });
}
