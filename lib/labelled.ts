import { yesNo } from "./choices";
import type { EffectFact, FilledForm } from "./effect";
import { type Field, fieldText } from "./fields";
import { withoutPadding } from "./figures";
import { isIdentity, masked } from "./masking";
import { headed, joinTexts, type Text, t, verbatim } from "./text";

// Input as people read it: under its labels, and in both languages.

/** A few rows, such as a fund's fee tiers, are spelled out. More are only counted. */
const ROWS_SPELLED_OUT = 8;

export const NOTHING = t("（无）", "(none)");

export const yesOrNo = (flag: boolean): Text => (flag ? yesNo.true : yesNo.false);

const isBlank = (value: unknown): boolean => value === undefined || value === null || value === "";

function rowsText(fields: Field[], rows: FilledForm["values"][]): Text {
  if (rows.length === 0) return NOTHING;
  if (rows.length > ROWS_SPELLED_OUT) return t(`${rows.length} 行`, `${rows.length} rows`);
  const spelled = rows.map((values) => {
    const cells = labelled({ fields, values }).map(({ label, value }) => joinTexts([label, value], " "));
    return joinTexts(cells, ", ");
  });
  return joinTexts(spelled, " / ");
}

export function valueText(field: Field, value: unknown): Text {
  if (isBlank(value)) return NOTHING;
  if (field.type === "rows") return rowsText(field.fields, value as FilledForm["values"][]);
  if (isIdentity(field)) return verbatim(masked(String(value)));
  const isPadded = field.type === "rate" || field.type === "decimal" || field.type === "shares";
  const plain = isPadded ? withoutPadding(String(value)) : value;
  return t(fieldText(field, plain, "zh"), fieldText(field, plain, "en"));
}

export function unitOf({ type }: { type: string }): EffectFact["unit"] {
  if (type === "money") return "yuan";
  return type === "shares" ? "shares" : undefined;
}

/** What was filled in, but for passwords and the ids of files. Identity numbers are masked. */
export function labelled({ fields, values }: FilledForm): EffectFact[] {
  return fields
    .filter(({ name, type }) => type !== "password" && type !== "file" && !isBlank(values[name]))
    .map((field) => ({ label: field.label, value: valueText(field, values[field.name]), unit: unitOf(field) }));
}

/** "Account: OF-A; Amount: 1,000.00; Level: Maker → Checker" */
export function inOneLine(facts: EffectFact[]): Text {
  const parts = facts.map(({ label, value, was }) => headed(label, was ? joinTexts([was, value], " → ") : value));
  return joinTexts(parts);
}
