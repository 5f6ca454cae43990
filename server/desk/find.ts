import type { Role } from "@/lib/choices";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import type { PageLink } from "@/lib/page-links";
import { type AnyRow, cellText, type ListPage } from "@/lib/table";
import { type Locale, type Text, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { List } from "@/server/platform/lists/definition";
import { type Search, searchIn } from "@/server/platform/lists/offers";
import { readPage } from "@/server/platform/lists/page";
import { listInput } from "@/server/platform/lists/query";
import { parse } from "@/server/platform/validation/schema";
import { searches } from "@/server/rulebooks";
import { everyApplication } from "./applications";

// Find asks the role's own lists, so it can find nothing that they would not show.

export type Found = { kind: Text; title: string; summary: Text; page: PageLink };

const FOUND_PER_LIST = 5;
const SUMMARY_CELLS = 6;

const applicationSearch = searchIn(everyApplication, {
  columns: ["applicationNo"],
  link: ({ id }) => linkTo("applications", { record: id }),
});

function summaryOf({ columns }: ListPage, row: AnyRow, except: string): Text {
  const shown = columns.filter(
    ({ name, hidden, exportOnly }) => !hidden && !exportOnly && name !== except && row[name],
  );
  const inLocale = (locale: Locale): string =>
    shown
      .slice(0, SUMMARY_CELLS)
      .map((column) => cellText(column, row[column.name], locale))
      .join(" · ");
  return t(inLocale("zh"), inLocale("en"));
}

/** Whole values only: as typed, with full-width characters made plain, or in capitals. */
function filtersToTry({ columns, split }: Search, typed: string): Partial<Record<string, string>>[] {
  const text = typed.normalize("NFKC");
  const parts = split?.(text);
  if (parts) return [parts];
  const spellings = distinct([typed, text, text.toUpperCase()]);
  return columns.flatMap((column) => spellings.map((spelling) => ({ [column]: spelling })));
}

export async function find(
  ctx: ActorContext,
  role: Role,
  mayRead: (list: List) => boolean,
  typed: string,
): Promise<Found[]> {
  const found = new Map<PageLink, Found>();
  for (const search of [...searches, applicationSearch].filter(({ list }) => mayRead(list))) {
    const [titleColumn] = search.columns;
    for (const filters of filtersToTry(search, typed)) {
      const input = parse(listInput, { filters, pageSize: FOUND_PER_LIST, summary: "quick" });
      const answer = await readPage(ctx, role, search.list, input);
      for (const row of answer.rows) {
        const page = search.link(row);
        const summary = summaryOf(answer, row, titleColumn);
        found.set(page, { kind: answer.title, title: String(row[titleColumn]), summary, page });
      }
    }
  }
  return [...found.values()];
}
