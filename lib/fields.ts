import type { Choices } from "./choices";
import { withSeparators } from "./figures";
import type { PickSource } from "./rulebooks";
import { cellText } from "./table";
import type { Locale, Text } from "./text";

/** A code of fixed width, whose leading zeros a spreadsheet may drop. */
export type PaddedCode = "security" | "account";

export type FieldType =
  | { type: "text" | "longText" | "password" | "file" | "flag" }
  | { type: "money" | "shares" | "decimal" | "rate" | "integer" }
  | { type: "date" | "time" | "moment" }
  | { type: "code"; pick?: PickSource; padded?: PaddedCode }
  | { type: "choice" | "choices"; choices: Choices }
  | { type: "rows"; fields: Field[] };

export type FieldOptions = {
  label?: Text;
  hint?: Text;
  /** The form shows it only while another field has one of these values. */
  when?: { field: string; is: string[] };
  /** Other headers under which a file may carry it. */
  aliases?: string[];
  /** For a file of rows: the kind whose template goes with it. */
  template?: string;
};

/** One input, as a form draws it and as a file's column carries it. */
export type Field = FieldType & FieldOptions & { name: string; label: Text; optional: boolean; initial?: unknown };

export type FormDescription = {
  title: Text;
  note?: Text;
  fields: Field[];
  /** Set for a command that a page must not try out as it is typed, because it checks a password. */
  hasNoPreview?: boolean;
};

export const isFigureField = ({ type }: Field): boolean =>
  type === "money" || type === "shares" || type === "decimal" || type === "rate";

/** A value that is neither a file nor rows, as people read it. */
export function fieldText(field: Field, value: unknown, locale: Locale): string {
  if (value === undefined || value === null) return "";
  if (field.type === "flag") return (value ? { zh: "是", en: "Yes" } : { zh: "否", en: "No" })[locale];
  if (field.type === "choice" || field.type === "choices")
    return cellText(field, value as string | string[], locale) || "–";
  return field.type === "money" || field.type === "shares" ? withSeparators(String(value)) : String(value);
}
