import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Tx } from "@/db/client";
import type { Role } from "@/lib/choices";
import { present } from "@/lib/refusal";
import type { AnyRow, ListPage } from "@/lib/table";
import type { ActorContext } from "@/server/platform/context/context";
import type { List } from "./definition";
import { identified, pageCells } from "./identity";
import { buildQuery, formatsOf, forReading, type ListInput, type Selection } from "./query";

/** How far past a page a quick summary counts. With a page of 50, the first one can say "1,000 or more". */
const COUNTED_AHEAD = 950;

/** `size` rows after the first `skip`, and a count that stops at `reach`. */
type Window = { skip: number; size: number; reach: number };
type Seen = { rows: AnyRow[]; count: number; totals?: ListPage["totals"] };

const keysOf = ({ source }: Selection): SQL => sql.join(present(source.key, "a list's key"), sql`, `);

/** A query for the keys of a list's first rows, in order. */
function firstKeys(selection: Selection, count: number): SQL {
  const { source, where, order, range } = selection;
  if (!range || !source.ranges)
    return sql`select ${keysOf(selection)} from ${source.from} where ${where} order by ${order} limit ${count}`;

  const { each, merged, overlap } = source.ranges;
  const firstOfRange = (predicate: SQL): SQL =>
    sql`(${firstKeys({ ...range, where: sql`${predicate} and ${range.where}` }, count)})`;
  const found = Array.isArray(each)
    ? sql`(${sql.join(each.map(firstOfRange), sql` union all `)})`
    : sql`(${each.of} offset 0) as each_range (id), lateral ${firstOfRange(sql`${each.id} = each_range.id`)}`;
  const directions = merged?.map((direction, index) => `${index + 1} ${direction}`);
  const merging = directions && sql.raw(`order by ${directions.join(", ")}`);
  return sql`select ${overlap ? sql`distinct` : undefined} found.* from ${found} as found ${merging} limit ${count}`;
}

/** One statement finds the keys as far as the count reaches, and works out cells for the page's keys only. */
async function readByKey(tx: Tx, selection: Selection, key: SQLWrapper[], window: Window): Promise<Seen> {
  const { source } = selection;
  const names = sql.raw(key.map((_, index) => `key_${index}`).join(", "));
  // `offset 0` stops the planner from making a join of the last subquery, so it stays one look-up for each row.
  const [seen] = await tx.execute<Seen>(sql`
    with reached (${names}) as materialized (${firstKeys(selection, window.reach)})
    select (select count(*) from reached)::integer as count, coalesce(json_agg(listed order by wanted.key_place), '[]') as rows
    from (select *, row_number() over () as key_place from reached limit ${window.size} offset ${window.skip}) as wanted,
      lateral (select ${pageCells(selection)} from ${source.from} where (${keysOf(selection)}) = (${names}) offset 0) as listed`);
  return present(seen, "a page");
}

async function readWindow(tx: Tx, selection: Selection, window: Window): Promise<Seen> {
  const { source, where, order, summarise } = selection;
  if (source.key) return readByKey(tx, selection, source.key, window);
  const summary = await summarise(window.reach);
  const isReached = window.size > 0 && summary.count > window.skip;
  const select = sql`select ${pageCells(selection)} from ${source.from} where ${where} order by ${order}`;
  const rows = isReached ? await tx.execute<AnyRow>(sql`${select} limit ${window.size} offset ${window.skip}`) : [];
  return { ...summary, rows };
}

/** A window over several parts, as if they were one list. */
async function readInTurn(tx: Tx, parts: Selection[], { skip, size, reach }: Window): Promise<Seen> {
  const all: Seen = { rows: [], count: 0 };
  for (const part of parts) {
    if (all.count === reach) break;
    const left = { skip: Math.max(skip - all.count, 0), size: size - all.rows.length, reach: reach - all.count };
    const seen = await readWindow(tx, part, left);
    if (parts.length === 1) return seen;
    all.rows.push(...seen.rows);
    all.count += seen.count;
  }
  return all;
}

export async function readPage<Row extends AnyRow>(
  ctx: ActorContext,
  role: Role,
  list: List<Row>,
  input: ListInput,
): Promise<ListPage<Row>> {
  const { source, columns, parts, summarise } = buildQuery(ctx, role, list, input);
  const skip = (input.page - 1) * input.pageSize;
  const size = input.pageSize;
  const reach = skip + size + COUNTED_AHEAD;
  const seen = await readInTurn(ctx.tx, parts, { skip, size, reach });
  const isCut = seen.count === reach;
  const hasMore = isCut && input.summary === "quick";
  const lacksTotals = !seen.totals && columns.some(({ total }) => total);
  const { count, totals = {} } = !hasMore && (isCut || lacksTotals) ? await summarise() : seen;
  const { rows, rowIds } = identified(seen.rows.map(forReading(columns, input)));
  return {
    title: list.title,
    columns: columns.map(({ value: _value, total: _total, inWords: _inWords, ...column }) => column),
    dateColumn: source.dateColumn,
    formats: formatsOf(list),
    // The statement selected one cell for each of the list's columns, which is what `Row` was inferred from.
    rows: rows as Row[],
    rowIds,
    count,
    hasMore,
    totals: hasMore ? {} : totals,
  };
}
