"use client";
import { Button, Table, type TableColumnType } from "antd";
import Link from "next/link";
import type { ReactElement, ReactNode } from "react";
import { useLocale, useSay } from "@/app/_ui/shell/locale";
import { menuItemLinkedBy } from "@/app/_ui/shell/menu";
import { usePortal } from "@/app/_ui/shell/portal";
import type { PageLink } from "@/lib/page-links";
import { type AnyRow, type Column, columnsOnScreen, isFigure, type ListPage } from "@/lib/table";
import { CellView, Totals } from "./cells";
import { ClickedRowContext, rowInBrief } from "./clicked-row";
import { type ListState, PAGE_SIZES, useListState } from "./list-state";

/** The column that links to a row's own page. */
export type RowLink<Listed> = { column: keyof Listed; page: (row: Listed) => PageLink | undefined };

export type RowActions<Listed> = (row: Listed) => ReactNode;

type TableRow<Listed> = { rowId: string | undefined; cells: Listed };

/** A plain cell, where there is no page or the user may not open it. */
function LinkedCell({ page, children }: { page: PageLink | undefined; children: ReactNode }): ReactNode {
  const { href, may } = usePortal();
  const needs = page && menuItemLinkedBy(page)?.needs;
  if (!page || !needs || !may(needs)) return children;
  return (
    <Link href={href(page)} prefetch={false}>
      {children}
    </Link>
  );
}

function pinnedSide(column: Column, index: number): "start" | "end" | undefined {
  if (index === 0) return "start";
  return column.pinned ? "end" : undefined;
}

function sortOrderOf(column: Column, { sort, descending }: ListState): "ascend" | "descend" | null {
  if (sort !== column.name) return null;
  return descending ? "descend" : "ascend";
}

type CountProps = { count: number; hasMore: boolean; onCountAll: () => void };

function RowCount({ count, hasMore, onCountAll }: CountProps): ReactNode {
  const say = useSay();
  if (!hasMore) return say(`共 ${count} 条`, `${count} in all`);
  return (
    <>
      {say(`超过 ${count} 条`, `Over ${count}`)}
      <Button type="link" size="small" onClick={onCountAll}>
        {say("统计全部并合计", "Count and total them all")}
      </Button>
    </>
  );
}

function useTableColumns<Listed extends AnyRow>(
  shown: Column[],
  link: RowLink<Listed> | undefined,
  rowActions: RowActions<Listed> | undefined,
): TableColumnType<TableRow<Listed>>[] {
  const say = useSay();
  const locale = useLocale();
  const [state] = useListState();
  const columns = shown.map(
    (column, index): TableColumnType<TableRow<Listed>> => ({
      key: column.name,
      title: say(column.label),
      align: isFigure(column) ? "right" : undefined,
      fixed: pinnedSide(column, index),
      sorter: true,
      sortOrder: sortOrderOf(column, state),
      render(_, { cells }) {
        const cell = <CellView column={column} cell={cells[column.name]} />;
        return link?.column === column.name ? <LinkedCell page={link.page(cells)}>{cell}</LinkedCell> : cell;
      },
    }),
  );
  if (rowActions)
    columns.push({
      key: "actions",
      title: say("操作", "Actions"),
      fixed: "end",
      render: (_, { cells }) => (
        <ClickedRowContext value={rowInBrief(shown, cells, locale)}>{rowActions(cells)}</ClickedRowContext>
      ),
    });
  return columns;
}

type ListTableProps<Listed extends AnyRow> = {
  list: ListPage<Listed>;
  link: RowLink<Listed> | undefined;
  rowActions: RowActions<Listed> | undefined;
  empty: string | undefined;
  isLoading: boolean;
  onCountAll: () => void;
};

/** One page of a list's rows. Sorting and paging change the address, from which the list is read again. */
export function ListTable<Listed extends AnyRow>(props: ListTableProps<Listed>): ReactElement {
  const { list, link, rowActions, empty, isLoading, onCountAll } = props;
  const say = useSay();
  const [state, update] = useListState();
  const shown = columnsOnScreen(list.columns);
  const columns = useTableColumns(shown, link, rowActions);
  const filtered = Boolean(state.search || state.from || state.to) || Object.keys(state.filters).length > 0;
  const nothing = filtered
    ? say("没有符合筛选条件的记录。", "Nothing matches these filters.")
    : (empty ?? say("暂无记录。", "Nothing here yet."));
  return (
    <Table<TableRow<Listed>>
      size="small"
      bordered
      loading={isLoading}
      scroll={{ x: "max-content" }}
      showSorterTooltip={false}
      columns={columns}
      dataSource={list.rows.map((cells, index) => ({ rowId: list.rowIds[index], cells }))}
      rowKey="rowId"
      locale={{ emptyText: <p className="muted nothing">{nothing}</p> }}
      summary={() => list.count > 0 && <Totals totals={list.totals} columns={shown} hasActions={Boolean(rowActions)} />}
      pagination={{
        current: state.page,
        pageSize: state.pageSize,
        total: list.count,
        pageSizeOptions: PAGE_SIZES,
        showSizeChanger: list.count > (PAGE_SIZES[0] ?? 0),
        showTotal: (count) => <RowCount count={count} hasMore={list.hasMore} onCountAll={onCountAll} />,
      }}
      onChange={({ current, pageSize }, _filters, sorter, { action }) => {
        const { columnKey, order } = Array.isArray(sorter) ? {} : sorter;
        if (action === "paginate") update({ page: current, size: pageSize });
        else update({ sort: order ? String(columnKey) : undefined, desc: order === "descend" ? 1 : undefined });
      }}
    />
  );
}
