"use client";
import { Tabs } from "antd";
import { useSearchParams } from "next/navigation";
import type { ReactElement } from "react";
import type { ListPath } from "@/app/_ui/api/procedures";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal } from "@/app/_ui/shell/portal";
import type { PageName } from "@/lib/links";
import type { pages } from "@/lib/rulebooks";
import type { Text } from "@/lib/text";
import { ListView, type ListViewProps } from "./list-view";

export type ListTab<P extends ListPath = ListPath> = { title: Text; path: P; view: ReactElement };

/** Each tab is made by a call of its own, so that its rows are typed from its own path. */
export function listTab<P extends ListPath>({
  title,
  ...list
}: ListViewProps<P> & { title: Text }): ListTab<NoInfer<P>> {
  return { title, path: list.path, view: <ListView<P> {...list} /> };
}

type UndeclaredProps = {
  tabs: Record<string, ListTab>;
  /** The parameters of the address that survive a change of tab. */
  keep?: string[];
};

/** For tabs that depend on what the server answers. They are not declared, so no link can name one. */
export function UndeclaredListTabs({ tabs, keep = [] }: UndeclaredProps): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const params = useSearchParams();
  const wanted = params.get("tab");
  const kept = [...params].filter(([name]) => keep.includes(name));
  const offered = Object.entries(tabs)
    .filter(([, { path }]) => may(path))
    .map(([key, { title, view }]) => ({ key, label: say(title), children: view }));
  return (
    <Tabs
      activeKey={offered.find(({ key }) => key === wanted)?.key ?? offered[0]?.key}
      onChange={(tab) => window.history.pushState(null, "", `?${new URLSearchParams([["tab", tab], ...kept])}`)}
      destroyOnHidden
      tabBarStyle={{ marginBottom: 10, marginTop: -8 }}
      items={offered}
    />
  );
}

type TabSpecs<Name extends PageName> = (typeof pages)[Name] extends { tabs: infer Specs } ? Specs : never;

/** Whether the address names this tab. The page is given so that the tab's name can be checked. */
export function useIsOnTab<Name extends PageName>(_page: Name, tab: keyof TabSpecs<Name>): boolean {
  return useSearchParams().get("tab") === tab;
}

type DeclaredList<Spec> = Spec extends { list: infer List extends ListPath } ? List : ListPath;

/** Every tab that the page declares. One that is declared with a list must show that list. */
type DeclaredTabs<Name extends PageName> = {
  [Tab in keyof TabSpecs<Name>]: ListTab<DeclaredList<TabSpecs<Name>[Tab]>>;
};

type ListTabsProps<Name extends PageName> = { page: Name; tabs: NoInfer<DeclaredTabs<Name>> };

/** The lists that this user may read, one to a tab, in the order given. The open tab is kept in the address. */
export function ListTabs<Name extends PageName>({ tabs }: ListTabsProps<Name>): ReactElement {
  return <UndeclaredListTabs tabs={tabs} />;
}
