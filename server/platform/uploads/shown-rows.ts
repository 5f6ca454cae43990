import { yesNo } from "@/lib/choices";
import type { Field } from "@/lib/fields";
import type { ColumnType } from "@/lib/table";
import type { Text } from "@/lib/text";
import type { EffectRecorder, TableColumn } from "@/server/platform/context/effect-recorder";
import { describe, type FormSchema } from "@/server/platform/validation/schema";

const COLUMN_TYPES: Partial<Record<Field["type"], ColumnType>> = {
  money: "money",
  shares: "shares",
  decimal: "decimal",
  rate: "decimal",
  integer: "integer",
  date: "date",
};

function columnOf(field: Field): TableColumn {
  const { name, label } = field;
  if (field.type === "code") return { name, label, type: "code", pick: field.pick };
  if (field.type === "flag") return { name, label, type: "choice", choices: yesNo };
  if (field.type === "choice" || field.type === "choices")
    return { name, label, type: field.type, choices: field.choices };
  return { name, label, type: COLUMN_TYPES[field.type] ?? "text" };
}

/** Shows a file's or a batch's rows, in the columns that any of them uses. */
export function showRows(
  effect: EffectRecorder,
  { title, row }: { title: Text; row: FormSchema },
  rows: readonly Record<string, unknown>[],
  lines?: readonly number[],
): void {
  if (!effect.isWatched) return;
  const used = describe(row).filter(({ name }) => rows.some((values) => values[name] !== undefined));
  effect.table({ title, columns: used.map(columnOf), rows, numberOf: (index) => lines?.[index] ?? index + 1 });
}
