import type { Field } from "@/lib/fields";
import type { Problem } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { GridRow } from "@/server/files/grid";
import { looseKey } from "./cells";

/** A remark in brackets that changes nothing. Any other, such as (万元), might, so that header is not recognised. */
const HARMLESS_REMARK = /\((元|股|份|yuan|cny|rmb|shares|必填|选填|可选|required|optional)\)/gi;

const headerKey = (cell: string): string =>
  looseKey(cell.normalize("NFKC").replace(HARMLESS_REMARK, "").replace(/[%‰]/g, "percent"));

export type FieldFinder = (cell: string) => Field | undefined;

export function fieldFinder(fields: Field[]): FieldFinder {
  const names = new Map<string, Field>();
  for (const field of fields) for (const alias of field.aliases ?? []) names.set(headerKey(alias), field);
  for (const field of fields)
    for (const name of [field.name, field.label.zh, field.label.en]) names.set(headerKey(name), field);
  return (cell) => names.get(headerKey(cell));
}

export type Header = { columns: { field: Field; index: number }[]; ignored: string[]; problems: Problem[] };

export function readHeader({ line, cells }: GridRow, fields: Field[], find: FieldFinder): Header {
  const header: Header = { columns: [], ignored: [], problems: [] };
  cells.forEach((cell, index) => {
    const field = find(cell);
    const twin = header.columns.find((column) => column.field === field);
    // "Discount (%)" left out as unknown would quietly book the order without its discount.
    const qualified = field ? undefined : find(cell.normalize("NFKC").replace(/\(.*\)|[%‰]/g, ""));
    if (field && twin) {
      const message = t(
        `第 ${twin.index + 1} 列和第 ${index + 1} 列都是“${field.label.zh}”，请只保留一列。`,
        `Columns ${twin.index + 1} and ${index + 1} are both "${field.label.en}". Keep one.`,
      );
      header.problems.push({ code: "COLUMN_REPEATED", message, row: line, field: field.name });
    } else if (field) header.columns.push({ field, index });
    else if (qualified && !cells.some((other) => find(other) === qualified)) {
      const message = t(
        `列名“${cell}”带有无法识别的单位或说明。请按模板的单位填写，并把列名改为“${qualified.label.zh}”。`,
        `The header "${cell}" carries a unit or remark that is not understood. Use the template's unit, under "${qualified.label.en}".`,
      );
      header.problems.push({ code: "COLUMN_UNCLEAR", message, row: line, field: qualified.name });
    } else if (cell.trim()) header.ignored.push(cell.trim());
  });
  for (const field of fields) {
    const mentioned =
      header.columns.some((column) => column.field === field) ||
      header.problems.some((problem) => problem.field === field.name);
    if (field.optional || mentioned) continue;
    const message = t(
      `缺少“${field.label.zh}”列，请对照模板。`,
      `The column "${field.label.en}" is missing. Compare the file with the template.`,
    );
    header.problems.push({ code: "COLUMN_MISSING", message, row: line, field: field.name });
  }
  return header;
}
