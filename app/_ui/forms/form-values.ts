import type { CommandPath, Input } from "@/app/_ui/api/procedures";
import type { Field } from "@/lib/fields";
import { withoutSeparators } from "@/lib/figures";
import { readDate, readMoment, readTime } from "@/lib/typed-dates";

/** The values of a form that is drawn from the server's description of it, by field name. */
export type Values = Record<string, unknown>;

/** What a control can start from. A list's cell will do, where a flag is "true" or "false". Rows may be partial. */
type Drawable<Value> = Value extends boolean ? Value | `${Value}` : DrawableRows<Value>;

type DrawableRows<Value> = Value extends (infer Item extends object)[] ? Starting<Item>[] : Value;

type Starting<Fields> = { [Name in keyof Fields]?: Drawable<Fields[Name]> | null };

/** A field that is left out, or null, starts at its default. */
export type StartingValues<P extends CommandPath> = Starting<Input<P>>;

type NullIfOptional<Value> = undefined extends Value ? Value | null : Value;

type Fixed<Fields> = { [Name in keyof Fields]?: NullIfOptional<Fields[Name]> };

/** The person cannot fill in a fixed field, so only an optional one may be null. */
export type FixedValues<P extends CommandPath> = Fixed<Input<P>>;

export const isShown = ({ when }: Field, values: Values): boolean =>
  !when || when.is.includes(String(values[when.field]));

function blankOf(field: Field): unknown {
  if (field.initial !== undefined && field.initial !== null) return field.initial;
  if (field.type === "flag") return false;
  if (field.type === "choices") return [];
  if (field.type === "rows" && !field.optional) return [blankValues(field.fields)];
  return undefined;
}

export const blankValues = (fields: Field[]): Values =>
  Object.fromEntries(fields.map((field) => [field.name, blankOf(field)]));

/** What a field's control can show of a given value. Whatever it could not show must not be sent either. */
function drawable(field: Field, value: unknown): unknown {
  switch (field.type) {
    case "flag":
      return value === true || value === "true";
    case "choice":
      return Object.hasOwn(field.choices, String(value)) ? String(value) : undefined;
    case "choices":
      return Array.isArray(value) ? value.filter((key) => Object.hasOwn(field.choices, key)) : [];
    case "rows":
      return Array.isArray(value) ? value.map((row) => startingValues(field.fields, row ?? {})) : blankOf(field);
    default:
      return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
  }
}

/** A list's row, or a stored record, as a form's starting values. */
export const startingValues = (fields: Field[], given: Values = {}): Values =>
  Object.fromEntries(fields.map((field) => [field.name, drawable(field, given[field.name] ?? blankOf(field))]));

function inputOf(field: Field, value: unknown): unknown {
  if (field.type === "rows") {
    const rows = Array.isArray(value) ? value.map((row) => toInput(field.fields, row ?? {})) : [];
    return rows.length > 0 ? rows : undefined;
  }
  if (typeof value !== "string") return value ?? undefined;
  if (value.trim() === "") return undefined;
  // What cannot be read goes as it was typed, so that the server refuses it under its field.
  if (field.type === "date") return readDate(value) ?? value;
  if (field.type === "time") return readTime(value) ?? value;
  if (field.type === "moment") return readMoment(value) ?? value;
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

export const isComplete = (fields: Field[], input: Values): boolean =>
  fields.every((field) => field.optional || field.name in input || !isShown(field, input));

/** What a dialog sends: its fields as they are shown, and those fixed values that have no field, such as an id. */
export function commandInput(fields: Field[], values: Values, fixed: Values): Values {
  const undrawn = Object.entries(fixed).filter(
    ([name, value]) => value !== null && value !== undefined && !fields.some((field) => field.name === name),
  );
  return { ...Object.fromEntries(undrawn), ...toInput(fields, values) };
}
