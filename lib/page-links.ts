import type { Choices } from "./choices";

// How a link to a page is declared and built. Stored notices hold these addresses, so they must keep working.

declare const builtByLinkTo: unique symbol;

/** An address under any role, such as `orders?f.status=priced`. Only a `LinkBuilder` makes one. */
export type PageLink = string & { readonly [builtByLinkTo]: true };

/** For a filter that takes a code, a date or a number, and not one of a set of choices. */
export const ANY_VALUE = "any value";

/** One list on a page. The portal checks at compile time that the list has a column for each filter. */
export type ListSpec = {
  /** Its procedure, without the role. Needed only with `filters`. */
  list?: string;
  /** The columns by which a link may filter it. */
  filters?: Record<string, Choices | typeof ANY_VALUE>;
};

/** Its own `list` and `filters` are those of the view that opens when a link names no tab. */
export type PageSpec = ListSpec & {
  tabs?: Record<string, ListSpec>;
  /** Set where each record has a page under this one, such as `orders/P2026092900000001`. */
  hasRecords?: true;
  /** The commands whose dialog a link can open. */
  opens?: readonly string[];
  /** What else the page reads from its address. */
  parameters?: readonly string[];
};

export type PageSpecs = Record<string, PageSpec>;

/** Null and undefined leave a filter or a parameter out. */
type Value = string | number | null | undefined;

type FilterValue<Filter> = Filter extends typeof ANY_VALUE ? Value : keyof Filter;

type FiltersOf<View> = View extends { filters: infer Filters }
  ? { [Column in keyof Filters]?: FilterValue<Filters[Column]> }
  : never;

type ViewOptions<Page> =
  | { tab?: never; filters?: FiltersOf<Page> }
  | (Page extends { tabs: infer Tabs }
      ? { [Tab in keyof Tabs]: { tab: Tab; filters?: FiltersOf<Tabs[Tab]> } }[keyof Tabs]
      : never);

export type LinkOptions<Page> = ViewOptions<Page> & {
  record?: Page extends { hasRecords: true } ? Value : never;
  from?: Value;
  to?: Value;
  open?: Page extends { opens: readonly (infer Command)[] } ? Command : never;
  parameters?: Page extends { parameters: readonly (infer Name extends string)[] } ? Record<Name, Value> : never;
};

export type LinkBuilder<Pages extends PageSpecs> = <Name extends keyof Pages & string>(
  page: Name,
  options?: LinkOptions<Pages[Name]>,
) => PageLink;

type AnyOptions = Partial<Record<"record" | "tab" | "from" | "to" | "open", Value>> &
  Partial<Record<"filters" | "parameters", Record<string, Value>>>;

function buildLink(page: string, { record, tab, filters = {}, from, to, open, parameters }: AnyOptions = {}): PageLink {
  const path = record === undefined ? page : `${page}/${encodeURIComponent(String(record))}`;
  const prefixedFilters = Object.fromEntries(Object.entries(filters).map(([column, value]) => [`f.${column}`, value]));
  const query = Object.entries({ tab, ...prefixedFilters, from, to, open, ...parameters })
    .filter(([, value]) => value !== undefined && value !== null)
    .map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`)
    .join("&");
  return (query ? `${path}?${query}` : path) as PageLink;
}

/** Use `linkTo`, which knows every page. This is for a vocabulary, from which `linkTo` is itself made. */
export const linksTo = <Pages extends PageSpecs>(_pages: Pages): LinkBuilder<Pages> => buildLink as LinkBuilder<Pages>;
