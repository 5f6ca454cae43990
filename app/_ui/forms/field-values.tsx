"use client";
import { Pagination } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import { Facts } from "@/app/_ui/display/display";
import { useLocale } from "@/app/_ui/shell/locale";
import { type Field, fieldText } from "@/lib/fields";
import { amountInCapitals } from "@/lib/figures";
import { isShown, type Values } from "./form-values";

const ROWS_TO_A_PAGE = 50;

export function RowsTable({ fields, rows }: { fields: Field[]; rows: Values[] }): ReactElement {
  const locale = useLocale();
  const [page, setPage] = useState(1);
  const used = fields.filter(({ name }) => rows.some((row) => row[name] !== undefined));
  const align = ({ type }: Field): string | undefined =>
    ["money", "shares", "decimal", "rate", "integer"].includes(type) ? "figure" : undefined;
  return (
    <div style={{ overflowX: "auto" }}>
      <table className="plain-table" style={{ whiteSpace: "nowrap" }}>
        <thead>
          <tr>
            {used.map((field) => (
              <th key={field.name} className={align(field)}>
                {field.label[locale]}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.slice((page - 1) * ROWS_TO_A_PAGE, page * ROWS_TO_A_PAGE).map((row, index) => (
            <tr key={index}>
              {used.map((field) => (
                <td key={field.name} className={align(field)}>
                  {fieldText(field, row[field.name], locale)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      <Pagination
        size="small"
        align="end"
        hideOnSinglePage
        showSizeChanger={false}
        current={page}
        pageSize={ROWS_TO_A_PAGE}
        total={rows.length}
        onChange={setPage}
      />
    </div>
  );
}

type ValuesProps = { fields: Field[]; values: Values; file?: (fileId: string, field: Field) => ReactNode };

/** A filled-in form, to read. */
export function FieldValues({ fields, values, file }: ValuesProps): ReactElement {
  const locale = useLocale();
  const shown = (field: Field, value: unknown): ReactNode => {
    if (value === undefined) return undefined;
    if (field.type === "rows") return <RowsTable fields={field.fields} rows={value as Values[]} />;
    if (field.type === "file") return file?.(String(value), field);
    const text = fieldText(field, value, locale);
    return field.type === "money" ? `${text}　${amountInCapitals(String(value)) ?? ""}` : text;
  };
  return (
    <Facts
      facts={fields
        .filter((field) => isShown(field, values))
        .map((field) => [field.label, shown(field, values[field.name])])}
    />
  );
}
