"use client";
import { Button, Skeleton, Table, type TableColumnType } from "antd";
import Link from "next/link";
import { type ReactElement, type ReactNode, useState } from "react";
import { type ListPath, refusalOf } from "@/app/_ui/api/client";
import { RefusalAlert } from "@/app/_ui/forms/refusal-alert";
import { useLocale, useSay } from "@/app/_ui/shell/locale";
import { menuItemOf } from "@/app/_ui/shell/menu";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import { type AnyRow, columnsOnScreen, isFigure } from "@/lib/table";
import { CellView, Totals } from "./cells";
import { ClickedRowContext, rowInBrief } from "./clicked-row";
import { PAGE_SIZES, useListState } from "./list-state";
import { ListToolbar } from "./list-toolbar";

export type ListViewProps = {
  path: ListPath;
  /** The column that links to a row's own page. */
  link?: { column: string; page: (row: AnyRow) => string | undefined };
  rowActions?: (row: AnyRow) => ReactNode;
  tools?: ReactNode;
  /** What to do when there is nothing yet. */
  empty?: string;
  /** For a list that is watched as it changes. */
  refreshMs?: number;
  /** On a record's own page: the filters that say which record. */
  fixedFilters?: Record<string, string>;
};

export function ListView({
  path,
  link,
  rowActions,
  tools,
  empty,
  refreshMs,
  fixedFilters,
}: ListViewProps): ReactElement {
  const say = useSay();
  const { href, may } = usePortal();
  const [state, update] = useListState();
  const locale = useLocale();
  const [summary, setSummary] = useState<"quick" | "full">("quick");
  const input = { ...state, summary, filters: { ...state.filters, ...fixedFilters } };
  const { data: list, error, isPlaceholderData } = useRead(path, input, { live: true, refreshMs, keepPrevious: true });
  const failure = error && (
    <div className="row">
      <RefusalAlert refusal={refusalOf(error)} />
      <Button href="?">{say("清除筛选并重试", "Clear the filters and retry")}</Button>
    </div>
  );
  // A refused filter leaves no list, and its box must stay for the person to correct it.
  const [lastList, setLastList] = useState(list);
  if (list && list !== lastList) setLastList(list);
  if (!lastList) return failure || <Skeleton active />;
  const toolbar = <ListToolbar path={path} list={lastList} state={state} input={input} update={update} tools={tools} />;
  if (!list)
    return (
      <div className="stack list">
        {toolbar}
        {failure || <Skeleton active />}
      </div>
    );

  const shown = columnsOnScreen(list.columns);
  const columns = shown.map(
    (column, index): TableColumnType<AnyRow> => ({
      key: column.name,
      title: say(column.label),
      align: isFigure(column) ? "right" : undefined,
      fixed: index === 0 ? "start" : column.pinned ? "end" : undefined,
      sorter: true,
      sortOrder: state.sort !== column.name ? null : state.descending ? "descend" : "ascend",
      render(_, row) {
        const target = link?.column === column.name && link.page(row);
        const needs = target && menuItemOf(target.split(/[/?]/)[0] ?? "")?.needs;
        const page = needs && may(needs) && target;
        const cell = <CellView column={column} cell={row[column.name]} />;
        return page ? (
          <Link href={href(page)} prefetch={false}>
            {cell}
          </Link>
        ) : (
          cell
        );
      },
    }),
  );
  if (rowActions)
    columns.push({
      key: "actions",
      title: say("操作", "Actions"),
      fixed: "end",
      render: (_, row) => (
        <ClickedRowContext value={rowInBrief(shown, row, locale)}>{rowActions(row)}</ClickedRowContext>
      ),
    });

  const filtered = Boolean(state.search || state.from || state.to) || Object.keys(state.filters).length > 0;
  const nothing = filtered
    ? say("没有符合筛选条件的记录。", "Nothing matches these filters.")
    : (empty ?? say("暂无记录。", "Nothing here yet."));
  return (
    <div className="stack list">
      {toolbar}
      {failure}
      <Table<AnyRow>
        size="small"
        bordered
        loading={isPlaceholderData}
        scroll={{ x: "max-content" }}
        showSorterTooltip={false}
        columns={columns}
        dataSource={list.rows.map((row, index) => ({ ...row, rowId: list.rowIds[index] ?? null }))}
        rowKey="rowId"
        locale={{ emptyText: <p className="muted nothing">{nothing}</p> }}
        summary={() =>
          list.count > 0 && <Totals totals={list.totals} columns={shown} hasActions={Boolean(rowActions)} />
        }
        pagination={{
          current: state.page,
          pageSize: state.pageSize,
          total: list.count,
          pageSizeOptions: PAGE_SIZES,
          showSizeChanger: list.count > (PAGE_SIZES[0] ?? 0),
          showTotal: (total) =>
            list.hasMore ? (
              <>
                {say(`超过 ${total} 条`, `Over ${total}`)}
                <Button type="link" size="small" onClick={() => setSummary("full")}>
                  {say("统计全部并合计", "Count and total them all")}
                </Button>
              </>
            ) : (
              say(`共 ${total} 条`, `${total} in all`)
            ),
        }}
        onChange={({ current, pageSize }, _filters, sorter, { action }) => {
          const { columnKey, order } = Array.isArray(sorter) ? {} : sorter;
          if (action === "paginate") update({ page: current, size: pageSize });
          else update({ sort: order ? String(columnKey) : undefined, desc: order === "descend" ? 1 : undefined });
        }}
      />
    </div>
  );
}
