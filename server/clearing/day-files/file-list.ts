import { type SQL, sql } from "drizzle-orm";
import type { Role } from "@/lib/choices";
import { invariant, present } from "@/lib/refusal";
import { t, verbatim } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { Download } from "@/server/files/output";
import type { ActorContext } from "@/server/platform/context/context";
import { col, type List, type ListSource } from "@/server/platform/lists/definition";
import { exportList } from "@/server/platform/lists/export";
import { listInput } from "@/server/platform/lists/query";
import { parse } from "@/server/platform/validation/schema";
import type { DayFile, DayFileRecords, RecordSource } from "./day-file";
import { scopeOf } from "./scope";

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
    const { from, where, key, ranges, order } = source;
    const cell = cellsOf(file, source);
    const cells = file.fields.map(({ name }) => cell(name));
    const wholeRecord = sql`row(${sql.join(cells, sql`, `)})::text`;
    return {
      from,
      where,
      identity: "cells",
      key,
      ranges,
      order: key ? (order ?? key) : [...(order ?? []), wholeRecord],
      ...columnsFrom(cell),
    };
  };
  return {
    from: sql`(${unionOf(file, sources)}) as record`,
    where: undefined,
    identity: "cells",
    order: [sql`record::text`],
    ...columnsFrom((name) => sql`record.${sql.identifier(name)}`),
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
