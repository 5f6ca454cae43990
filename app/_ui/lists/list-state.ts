import { useSearchParams } from "next/navigation";
import type { FiltersOn, ListPath, Row } from "@/app/_ui/api/procedures";
import type { AnyRow } from "@/lib/table";

export type ListState<Listed extends AnyRow = AnyRow> = {
  page: number;
  pageSize: number;
  sort?: string;
  descending: boolean;
  reveal: boolean;
  search?: string;
  from?: string;
  to?: string;
  filters: FiltersOn<Listed>;
};

export const PAGE_SIZES = [20, 50, 200];

export type ListChange = Record<string, string | number | undefined>;

/** A list's filters live in the URL, so a view can be reloaded, bookmarked and linked to. */
export function useListState(): [ListState, (change: ListChange) => void] {
  const params = useSearchParams();
  const text = (name: string): string | undefined => params.get(name)?.trim() || undefined;
  const state = {
    page: Number(text("page")) || 1,
    pageSize: Number(text("size")) || 50,
    sort: text("sort"),
    descending: params.has("desc"),
    reveal: params.has("reveal"),
    search: text("q"),
    from: text("from"),
    to: text("to"),
    filters: Object.fromEntries(
      [...params]
        .filter(([name, value]) => name.startsWith("f.") && value)
        .map(([name, value]) => [name.slice(2), value]),
    ),
  };
  function update(change: ListChange): void {
    const next = new URLSearchParams(window.location.search);
    for (const [name, value] of Object.entries({ page: undefined, ...change })) {
      if (value) next.set(name, String(value));
      else next.delete(name);
    }
    window.history.replaceState(null, "", `?${next}`);
  }
  return [state, update];
}

/** The same state, for a page that reads the filters of a list that it names: `useListInView<"funds.navs">()`. */
export function useListInView<P extends ListPath>(): ListState<Row<P>> {
  const [state] = useListState();
  const filters: FiltersOn<Row<P>> = {};
  return { ...state, filters: Object.assign(filters, state.filters) };
}
