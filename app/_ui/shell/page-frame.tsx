"use client";
import type { UseQueryResult } from "@tanstack/react-query";
import { Skeleton } from "antd";
import Link from "next/link";
import { usePathname } from "next/navigation";
import type { ReactElement, ReactNode } from "react";
import { refusalOf } from "@/app/_ui/api/client";
import { RefusalAlert } from "@/app/_ui/forms/refusal-alert";
import { linkTo } from "@/lib/links";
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
        {title && section && <Link href={href(linkTo(section.page))}>{name} /</Link>}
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
