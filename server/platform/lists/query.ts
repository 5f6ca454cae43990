import { and, or, type SQL, sql } from "drizzle-orm";
import { z } from "zod";
import type { Role } from "@/lib/choices";
import { MAX_PAGE_SIZE } from "@/lib/limits";
import { isIdentity, masked } from "@/lib/masking";
import { Refusal } from "@/lib/refusal";
import { type AnyRow, type Column, type ExportFormat, exportFormats, isFigure, type ListPage } from "@/lib/table";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { parse } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type ColumnSpec, columnsOf, type List, type ListSource } from "./definition";

export const listInput = z.strictObject({
  page: valid.integer({ min: 1, max: 10_000_000 }).default(1),
  pageSize: valid.integer({ min: 1, max: MAX_PAGE_SIZE }).default(50),
  sort: valid.text().optional(),
  descending: valid.flag().default(false),
  search: valid.text().optional(),
  /** Column name to the value that it must have. */
  filters: z.record(z.string().regex(/^\w{1,40}$/), valid.text()).default({}),
  from: valid.date().optional(),
  to: valid.date().optional(),
  /** A quick one stops counting a little past the page, and then has no totals. */
  summary: z.enum(["full", "quick"]).default("full"),
  /** Without it, identity numbers are masked. A DBF always has them whole, since a program reads it. */
  reveal: valid.flag().default(false),
});
export type ListInput = z.output<typeof listInput>;

type QueryColumn = Column & ColumnSpec;

/** Figures leave the database as text, so nothing on the way can round them. */
function asCell({ type, value }: Pick<ColumnSpec, "type" | "value">): SQL {
  if (type === "words" || type === "choices") return sql`to_jsonb(${value})`;
  if (type === "money") return sql`round(${value}, 2)::text`;
  if (type === "shares") return sql`replace(round(${value}, 2)::text, '.00', '')`;
  return sql`(${value})::text`;
}

function columnNamed(columns: QueryColumn[], name: string): QueryColumn {
  const column = columns.find((candidate) => candidate.name === name);
  if (column) return column;
  const names = columns.map((known) => known.name).join(", ");
  throw new Refusal(
    "UNKNOWN_COLUMN",
    t(`该列表没有 ${name} 列，可用：${names}。`, `This list has no column ${name}. It has: ${names}.`),
  );
}

function matches(column: QueryColumn, wanted: string): SQL {
  const { type, value } = column;
  if (type === "choices") return sql`${wanted} = any(${value})`;
  if (type === "date") return sql`(${value}) = ${parse(valid.date(), wanted)}::date`;
  if (type === "integer" && /^\d{1,15}$/.test(wanted)) return sql`(${value}) = ${wanted}::bigint`;
  if (isFigure(column) && /^-?\d{1,20}(\.\d{1,12})?$/.test(wanted)) return sql`(${value}) = ${wanted}::numeric`;
  return sql`(${value})::text = ${wanted}`;
}

/** A LIKE pattern in which the user's own % and _ are plain characters. */
export const containing = (text: string): string => `%${text.replace(/[\\%_]/g, "\\$&")}%`;

function conditions(source: ListSource, columns: QueryColumn[], { filters, search, from, to }: ListInput): SQL {
  const searched = columns.filter(
    ({ type, hidden }) => !hidden && (type === "code" || type === "text" || type === "words"),
  );
  const day = from || to ? columnNamed(columns, source.dateColumn ?? "date").value : undefined;
  const condition = and(
    source.where && sql`(${source.where})`,
    ...Object.entries(filters).map(([name, wanted]) => matches(columnNamed(columns, name), wanted)),
    search
      ? or(sql`false`, ...searched.map(({ value }) => sql`(${value})::text ilike ${containing(search)}`))
      : undefined,
    from ? sql`(${day}) >= ${from}::date` : undefined,
    to ? sql`(${day}) < ${to}::date + 1` : undefined,
  );
  return condition ?? sql`true`;
}

export type Summary = Pick<ListPage, "count" | "totals">;

/** The pieces of SQL from which the statements for one source are put together. */
export type Selection = {
  source: ListSource;
  columns: QueryColumn[];
  cells: SQL;
  where: SQL;
  order: SQL;
  select: SQL;
  /** How to read any one of the source's index ranges. It is unset once the reader sorts, searches or filters. */
  range?: Selection;
  summarise: (atMost?: number) => Promise<Summary>;
};

/** `parts` has the same rows, split as the source splits them. If it does not, or the reader sorts, there is one part. */
export type ListQuery = Selection & { parts: Selection[] };

function selectionOf(ctx: ActorContext, source: ListSource, input: ListInput): Selection {
  const columns = columnsOf(source);
  const where = conditions(source, columns, input);
  const rows = sql`from ${source.from} where ${where}`;
  const sorted = input.sort
    ? [sql`${columnNamed(columns, input.sort).value} ${sql.raw(input.descending ? "desc" : "asc")} nulls last`]
    : [];
  const order = sql.join([...sorted, ...source.order], sql`, `);
  const cells = sql.join(
    columns.map((column) => sql`${asCell(column)} as ${sql.identifier(column.name)}`),
    sql`, `,
  );
  const totalled = columns.filter((column) => column.total);
  const figures = sql.join(
    totalled.map(({ name, value }) => sql`${value} as ${sql.identifier(name)}`),
    sql`, `,
  );
  const sums = totalled.map(
    ({ name, type }) =>
      sql`, ${asCell({ type, value: sql`coalesce(sum(${sql.identifier(name)}), 0)` })} as ${sql.identifier(name)}`,
  );
  const isAsOpened = !input.sort && !input.search && Object.keys(input.filters).length === 0;
  return {
    range:
      isAsOpened && source.ranges
        ? selectionOf(ctx, { ...source, ...source.ranges, ranges: undefined }, input)
        : undefined,
    source,
    columns,
    cells,
    where,
    order,
    select: sql`select ${cells} ${rows} order by ${order}`,
    async summarise(atMost) {
      const [summary] = await ctx.tx.execute<Record<string, string>>(
        sql`select count(*) as matching ${sql.join(sums)} from (select ${figures} ${rows} ${atMost ? sql`limit ${atMost}` : undefined}) as matching`,
      );
      const { matching, ...totals } = summary ?? {};
      return { count: Number(matching), totals };
    },
  };
}

export function buildQuery(ctx: ActorContext, role: Role, list: List, input: ListInput): ListQuery {
  const source = list.source(ctx, role, input);
  const whole = selectionOf(ctx, source, input);
  const parts = input.sort ? undefined : source.parts?.map((part) => selectionOf(ctx, part, input));
  return { ...whole, parts: parts ?? [whole] };
}

export const formatsOf = ({ printed, dbf }: List): ExportFormat[] =>
  exportFormats.filter((format) => (format === "pdf" ? printed : format !== "dbf" || dbf));

/** Masks a row's identity numbers, and puts into words those cells that SQL cannot. */
export function forReading(columns: QueryColumn[], { reveal }: ListInput): (row: AnyRow) => AnyRow {
  const worded = columns.filter(({ inWords }) => inWords);
  const names = reveal ? [] : columns.filter(isIdentity).map(({ name }) => name);
  return (row) => {
    for (const name of names) if (typeof row[name] === "string") row[name] = masked(row[name]);
    for (const { name, inWords } of worded) if (inWords && row[name] !== null) row[name] = inWords(row[name]);
    return row;
  };
}
