"use client";
import { Checkbox, Input, Select, Space, Tag } from "antd";
import type { ReactElement, ReactNode } from "react";
import { ExportButton } from "@/app/_ui/api/download";
import type { ListPath } from "@/app/_ui/api/procedures";
import { DateFilter, DateRange } from "@/app/_ui/forms/date-input";
import { useLocale, useSay } from "@/app/_ui/shell/locale";
import { isIdentity } from "@/lib/masking";
import { cellText, type ListPage } from "@/lib/table";
import type { ListChange, ListState } from "./list-state";

type ToolbarProps = {
  path: ListPath;
  list: ListPage;
  state: ListState;
  /** The state, with the filters that the page itself adds. */
  input: ListState;
  update: (change: ListChange) => void;
  tools?: ReactNode;
};

export function ListToolbar({ path, list, state, input, update, tools }: ToolbarProps): ReactElement {
  const say = useSay();
  const locale = useLocale();
  const dated = list.columns.find(({ name }) => name === list.dateColumn);
  const linkedFilters = list.columns.filter(({ name, filter }) => !filter && state.filters[name]);
  return (
    <div className="row">
      <Input.Search
        key={state.search}
        allowClear
        defaultValue={state.search}
        maxLength={120}
        placeholder={say("搜索", "Search")}
        aria-label={say("搜索", "Search")}
        style={{ width: 190 }}
        onSearch={(text) => update({ q: text.trim() })}
      />
      {dated?.hidden && (
        <span className="unbroken">
          <span className="muted">{say(dated.label)}</span>{" "}
          <DateFilter
            aria-label={say(dated.label)}
            placeholder={say("最近一日", "The latest day")}
            value={state.to ?? cellText(dated, list.rows[0]?.[dated.name], locale)}
            onChange={(to) => update({ to })}
          />
        </span>
      )}
      {dated && !dated.hidden && (
        <DateRange label={say(dated.label)} from={state.from} to={state.to} onChange={update} />
      )}
      {list.columns
        .filter(({ filter }) => filter)
        .map(({ name, label, choices = {} }) => (
          <Select
            key={name}
            allowClear
            popupMatchSelectWidth={false}
            placeholder={say(label)}
            aria-label={say(label)}
            style={{ minWidth: 100 }}
            value={state.filters[name]}
            options={Object.entries(choices).map(([value, text]) => ({ value, label: say(text) }))}
            onChange={(value?: string) => update({ [`f.${name}`]: value })}
          />
        ))}
      {linkedFilters.map((column) => (
        <Tag key={column.name} closable onClose={() => update({ [`f.${column.name}`]: undefined })}>
          {say(column.label)}: {cellText(column, state.filters[column.name], locale)}
        </Tag>
      ))}
      {list.columns.some(isIdentity) && (
        <Checkbox
          checked={state.reveal}
          onChange={({ target }) => update({ reveal: target.checked ? 1 : undefined, page: state.page })}
        >
          {say("显示完整证件号码", "Show identity numbers")}
        </Checkbox>
      )}
      <span className="spacer" />
      {tools}
      <Space.Compact>
        {list.formats.map((format) => (
          <ExportButton
            key={format}
            path={path}
            input={input}
            format={format}
            title={say("导出符合筛选条件的全部行", "Export every row that the filters match")}
          />
        ))}
      </Space.Compact>
    </div>
  );
}
