import type { Field } from "@/lib/fields";
import { withoutSeparators } from "@/lib/figures";

export type Values = Record<string, unknown>;

export const isShown = ({ when }: Field, values: Values): boolean =>
  !when || when.is.includes(String(values[when.field]));

const blankOf = (field: Field): unknown =>
  field.initial ??
  (field.type === "flag"
    ? false
    : field.type === "choices"
      ? []
      : field.type === "rows" && !field.optional
        ? [blankValues(field.fields)]
        : undefined);

export const blankValues = (fields: Field[]): Values =>
  Object.fromEntries(fields.map((field) => [field.name, blankOf(field)]));

/** A list's row, or a stored record, as a form's starting values. */
export const startingValues = (fields: Field[], given: Values = {}): Values =>
  Object.fromEntries(
    fields.map((field) => {
      const value = given[field.name] ?? blankOf(field);
      return [field.name, field.type === "flag" ? value === true || value === "true" : value];
    }),
  );

function inputOf(field: Field, value: unknown): unknown {
  if (field.type === "rows") {
    const rows = Array.isArray(value) ? value.map((row) => toInput(field.fields, row ?? {})) : [];
    return rows.length > 0 ? rows : undefined;
  }
  if (typeof value !== "string") return value ?? undefined;
  if (value.trim() === "") return undefined;
  return ["money", "shares", "decimal", "rate", "integer"].includes(field.type) ? withoutSeparators(value) : value;
}

/** What the form shows, as the API takes it. Empty and hidden fields are left out. */
export const toInput = (fields: Field[], values: Values): Values =>
  Object.fromEntries(
    fields
      .filter((field) => isShown(field, values))
      .map((field) => [field.name, inputOf(field, values[field.name])])
      .filter(([, value]) => value !== undefined),
  );
