"use client";
import { Button, Skeleton } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import { refusalOf } from "@/app/_ui/api/client";
import type { FiltersOn, ListPath, Row } from "@/app/_ui/api/procedures";
import { RefusalAlert } from "@/app/_ui/forms/refusal-alert";
import { useSay } from "@/app/_ui/shell/locale";
import { useList } from "@/app/_ui/shell/portal";
import { useListState } from "./list-state";
import { ListTable, type RowActions, type RowLink } from "./list-table";
import { ListToolbar } from "./list-toolbar";

export type ListViewProps<P extends ListPath> = {
  path: P;
  link?: RowLink<Row<NoInfer<P>>>;
  rowActions?: RowActions<Row<NoInfer<P>>>;
  tools?: ReactNode;
  /** Tools that act on what is listed, and so are offered only once there is a row. */
  toolsForRows?: (first: Row<NoInfer<P>>) => ReactNode;
  /** What to do when there is nothing yet. */
  empty?: string;
  /** For a list that is watched as it changes. */
  refreshMs?: number;
  /** On a record's own page: the filters that say which record. */
  fixedFilters?: FiltersOn<Row<NoInfer<P>>>;
};

export function ListView<P extends ListPath>({
  path,
  link,
  rowActions,
  tools,
  toolsForRows,
  empty,
  refreshMs,
  fixedFilters,
}: ListViewProps<P>): ReactElement {
  const say = useSay();
  const [state, update] = useListState();
  const [summary, setSummary] = useState<"quick" | "full">("quick");
  const input = { ...state, summary, filters: { ...state.filters, ...fixedFilters } };
  const { data: list, error, isPlaceholderData } = useList(path, input, { live: true, refreshMs, keepPrevious: true });
  const failure = error && (
    <div className="row">
      <RefusalAlert refusal={refusalOf(error)} />
      <Button href="?">{say("清除筛选并重试", "Clear the filters and retry")}</Button>
    </div>
  );
  // A refused filter gives no list. The toolbar is then drawn from the last one, so that the filter can be corrected.
  const [lastList, setLastList] = useState(list);
  if (list && list !== lastList) setLastList(list);
  if (!lastList) return failure || <Skeleton active />;
  const firstRow = list?.rows[0];
  const offered = (
    <>
      {tools}
      {firstRow && toolsForRows?.(firstRow)}
    </>
  );
  return (
    <div className="stack list">
      <ListToolbar path={path} list={lastList} state={state} input={input} update={update} tools={offered} />
      {failure}
      {!list && !failure && <Skeleton active />}
      {list && (
        <ListTable
          list={list}
          link={link}
          rowActions={rowActions}
          empty={empty}
          isLoading={isPlaceholderData}
          onCountAll={() => setSummary("full")}
        />
      )}
    </div>
  );
}
