import { createHash } from "node:crypto";
import { type SQL, sql } from "drizzle-orm";
import type { AnyRow, ListPage } from "@/lib/table";
import type { Selection } from "./query";

/** No column can have this name: theirs are in camel case, or a DBF's capitals. */
const IDENTITY = "row_identity";

/** A page's cells, followed by the row's identity. An export has the cells alone. */
export function pageCells({ source, cells }: Selection): SQL {
  if (source.identity === "cells") return cells;
  return sql`${cells}, row(${sql.join(source.identity, sql`, `)})::text as ${sql.identifier(IDENTITY)}`;
}

/** Keeps ids short, and keeps callers from building on the keys inside them. */
const digest = (text: string): string => createHash("sha256").update(text).digest("base64url").slice(0, 16);

/** Takes each row's identity out of the cells that `pageCells` selected. */
export function identified(selected: AnyRow[]): Pick<ListPage, "rows" | "rowIds"> {
  const rows: AnyRow[] = [];
  const rowIds: string[] = [];
  const copiesSeen = new Map<string, number>();
  for (const { [IDENTITY]: identity, ...row } of selected) {
    rows.push(row);
    if (typeof identity === "string") {
      rowIds.push(digest(identity));
      continue;
    }
    // A file may hold the same record twice. Nothing tells the copies apart, so they are numbered within the page.
    const cells = JSON.stringify(row);
    const copy = (copiesSeen.get(cells) ?? 0) + 1;
    copiesSeen.set(cells, copy);
    rowIds.push(digest(`${copy} ${cells}`));
  }
  return { rows, rowIds };
}
