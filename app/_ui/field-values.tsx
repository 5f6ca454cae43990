"use client";
import type { ReactElement, ReactNode } from "react";
import type { Field } from "@/lib/fields";
import { amountInCapitals, withSeparators } from "@/lib/figures";
import { cellText } from "@/lib/table";
import type { Locale } from "@/lib/text";
import { Facts } from "./display";
import { isShown, type Values } from "./form-values";
import { useLocale } from "./locale";

function textOf(field: Field, value: unknown, locale: Locale): string {
  if (value === undefined || value === null) return "";
  if (field.type === "flag") return (value ? { zh: "是", en: "Yes" } : { zh: "否", en: "No" })[locale];
  if (field.type === "choice" || field.type === "choices")
    return cellText(field, value as string | string[], locale) || "–";
  return field.type === "money" || field.type === "shares" ? withSeparators(String(value)) : String(value);
}

export function RowsTable({ fields, rows }: { fields: Field[]; rows: Values[] }): ReactElement {
  const locale = useLocale();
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
          {rows.map((row, index) => (
            <tr key={index}>
              {used.map((field) => (
                <td key={field.name} className={align(field)}>
                  {textOf(field, row[field.name], locale)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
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
    const text = textOf(field, value, locale);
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
