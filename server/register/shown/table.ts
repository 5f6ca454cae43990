import { present } from "@/lib/refusal";
import type { Text } from "@/lib/text";
import type { Units } from "@/server/engine/money";
import type { EffectRecorder, TableColumn, TableToShow } from "@/server/platform/context/effect-recorder";

function showCell(effect: EffectRecorder, { label, type, choices }: TableColumn, value: unknown): void {
  if (value === undefined || value === null) return;
  if (type === "money") effect.cash(label, value as Units | string);
  else if (type === "shares") effect.shares(label, value as Units | string);
  else if (type === "choice") effect.fact(label, present(choices?.[String(value)], "a choice's name"));
  else effect.fact(label, type === "words" ? (value as Text) : String(value));
}

/** A lone row is shown as facts, since a dialog would cut off the last columns of a wide table. */
export function showTableOrFacts(effect: EffectRecorder, table: TableToShow): void {
  const [only] = table.rows;
  if (only && table.rows.length === 1) for (const column of table.columns) showCell(effect, column, only[column.name]);
  else effect.table(table);
}
