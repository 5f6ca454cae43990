import type { SQL, SQLWrapper } from "drizzle-orm";
import type { PageLink } from "@/lib/page-links";
import type { PickSource } from "@/lib/rulebooks";
import type { AnyRow } from "@/lib/table";
import type { Text } from "@/lib/text";
import type { Actor } from "@/server/platform/context/context";
import type { List } from "./definition";

// What a manifest offers to the pages that span every rulebook: Find, Reports, and the pickers of forms.

type ColumnName<Row> = keyof Row & string;

/** How Find looks in one list. Each of its columns is compared with the whole of what was typed. */
export type Search<Row extends AnyRow = AnyRow> = {
  list: List<Row>;
  /** The first names the record. */
  columns: [ColumnName<Row>, ...ColumnName<Row>[]];
  link(row: Row): PageLink;
  /** For a text that stands for several columns at once: their values, to look for in place of `columns`. */
  split?: (text: string) => Partial<Record<ColumnName<Row>, string>> | undefined;
};

/** Checks the columns and the link against the list's own row. */
export function searchIn<Row extends AnyRow>(list: List<Row>, how: NoInfer<Omit<Search<Row>, "list">>): Search {
  return { list, ...how } as Search;
}

/** A list that the Reports page offers for download, to whoever may read it. */
export type Report = {
  list: List;
  title: Text;
  /** The date that its period goes by. A report without one shows things as they stand now. */
  by?: Text;
  hasPdf?: boolean;
};

/** Where a picker reads its codes, and the name of each. */
export type PickQuery = { from: SQLWrapper; code: SQLWrapper; name: SQLWrapper; where?: SQL };

export type Picks = Partial<Record<PickSource, (actor: Actor) => PickQuery>>;

export type Offers = { searches?: Search[]; reports?: Report[]; picks?: Picks };
