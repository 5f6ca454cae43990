"use client";
import type { UseQueryResult } from "@tanstack/react-query";
import { Skeleton, Tabs } from "antd";
import Link from "next/link";
import { usePathname, useSearchParams } from "next/navigation";
import type { ReactElement, ReactNode } from "react";
import { refusalOf } from "@/app/_ui/api/client";
import { RefusalAlert } from "@/app/_ui/forms/refusal-alert";
import { ListView, type ListViewProps } from "@/app/_ui/lists/list-view";
import type { Text } from "@/lib/text";
import { useSay } from "./locale";
import { menuItemOf } from "./menu";
import { usePortal } from "./portal";

type PageProps = { title?: ReactNode; actions?: ReactNode; children: ReactNode };

/** A menu page takes its title from the menu. A record's page gives its own, and links back. */
export function Page({ title, actions, children }: PageProps): ReactElement {
  const say = useSay();
  const { href } = usePortal();
  const section = menuItemOf(usePathname().split("/")[2] ?? "");
  const name = section && say(section.title);
  return (
    <div className="stack">
      <div className="row">
        {title && section && <Link href={href(section.page)}>{name} /</Link>}
        <h1 className="row">{title ?? name}</h1>
        <span className="spacer" />
        {actions}
      </div>
      {children}
    </div>
  );
}

export function Panel({ title, children }: { title?: string; children: ReactNode }): ReactElement {
  return (
    <section className="panel" aria-label={title}>
      {title && <h2>{title}</h2>}
      {children}
    </section>
  );
}

export function Loaded<T>({
  query,
  children,
}: {
  query: UseQueryResult<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  if (query.data !== undefined) return children(query.data);
  return query.error ? <RefusalAlert refusal={refusalOf(query.error)} /> : <Skeleton active />;
}

export type ListTab = ListViewProps & { tab: string; title: Text };

/** The lists that this user may read, one to a tab. The tab is kept in the URL with the list's filters. */
export function ListTabs({ tabs, keep = [] }: { tabs: ListTab[]; keep?: string[] }): ReactElement {
  const say = useSay();
  const { may } = usePortal();
  const params = useSearchParams();
  const wanted = params.get("tab");
  const kept = [...params].filter(([name]) => keep.includes(name));
  const offered = tabs.filter(({ path }) => may(path));
  return (
    <Tabs
      activeKey={offered.find(({ tab }) => tab === wanted)?.tab ?? offered[0]?.tab}
      onChange={(tab) => window.history.pushState(null, "", `?${new URLSearchParams([["tab", tab], ...kept])}`)}
      destroyOnHidden
      tabBarStyle={{ marginBottom: 10, marginTop: -8 }}
      items={offered.map(({ tab, title, ...list }) => ({
        key: tab,
        label: say(title),
        children: <ListView {...list} />,
      }))}
    />
  );
}
