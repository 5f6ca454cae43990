import type { ANY_VALUE } from "@/lib/page-links";
import type { pages } from "@/lib/rulebooks";
import type { CommandPath, KeysOfAny, ListPath, Row } from "./procedures";

// The pages are declared in lib, which cannot see the router. This file holds them to it, and has no code to run.
// Each `…Faults` type is a union of sentences that say what is wrong, or `never` where nothing is.

type Pages = typeof pages;

type CellIn<Listed, Column extends string> = Listed extends Record<Column, infer Cell> ? Cell : never;

type ChoiceFaults<Where extends string, Column extends string, Filter, Cell> = Filter extends typeof ANY_VALUE
  ? never
  : `${Where}: the column ${Column} never holds ${Exclude<keyof Filter & string, Cell>}`;

type FilterFaults<Where extends string, List extends ListPath, Filters> = {
  [Column in keyof Filters & string]: Column extends KeysOfAny<Row<List>>
    ? ChoiceFaults<Where, Column, Filters[Column], CellIn<Required<Row<List>>, Column>>
    : `${Where}: the list ${List} has no column ${Column}`;
}[keyof Filters & string];

type FiltersOf<View> = View extends { filters: infer Filters } ? Filters : unknown;

type ListFaults<Where extends string, List extends string, Filters> = List extends ListPath
  ? FilterFaults<Where, List, Filters>
  : `${Where}: ${List} is not a list`;

type ViewFaults<Where extends string, View> = View extends { list: infer List extends string }
  ? ListFaults<Where, List, FiltersOf<View>>
  : `${Where}: the filter ${keyof FiltersOf<View> & string} needs a list`;

type TabFaults<Where extends string, Page> = Page extends { tabs: infer Tabs }
  ? { [Tab in keyof Tabs & string]: ViewFaults<`${Where}, tab ${Tab}`, Tabs[Tab]> }[keyof Tabs & string]
  : never;

type OpensFaults<Where extends string, Page> = Page extends { opens: readonly (infer Command extends string)[] }
  ? `${Where}: ${Exclude<Command, CommandPath>} is not a command`
  : never;

type PageFaults<Where extends string, Page> =
  ViewFaults<Where, Page> | TabFaults<Where, Page> | OpensFaults<Where, Page>;

type AllFaults = { [Name in keyof Pages]: PageFaults<`page ${Name}`, Pages[Name]> }[keyof Pages];

type AssertNone<Faults extends never> = Faults;

/** Where this does not compile, the error quotes the fault: "page cash, tab statement: cash.x is not a list". */
export type DeclaredPagesMatchTheRouter = AssertNone<AllFaults>;
