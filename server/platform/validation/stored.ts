import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { isRecord } from "@/lib/collections";
import type { FilledForm } from "@/lib/effect";
import type { Field } from "@/lib/fields";
import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { parse } from "./schema";

// A request that waits for a checker, and an application that waits for the operator, hold what their schema put out
// when they were made. A later release may have changed that schema, so they are parsed again before they run.

/**
 * Leaves out each value that equals its field's default, so that parsing puts the same default back. Zod does not parse
 * a default: `money().default("0")` puts out "0" for a missing value, but would turn a given "0" into "0.00".
 */
function withoutDefaults(schema: z.core.$ZodType, value: unknown): unknown {
  if (schema instanceof z.ZodDefault && isDeepStrictEqual(value, schema.def.defaultValue)) return undefined;
  if (schema instanceof z.ZodDefault || schema instanceof z.ZodOptional) return withoutDefaults(schema.unwrap(), value);
  if (schema instanceof z.ZodArray && Array.isArray(value))
    return value.map((item) => withoutDefaults(schema.element, item));
  if (!(schema instanceof z.ZodObject) || !isRecord(value)) return value;
  const given = { ...value };
  for (const [name, field] of Object.entries(schema.shape)) {
    if (name in given) given[name] = withoutDefaults(field, given[name]);
  }
  return given;
}

/** Parses what the schema once put out. If the schema has not changed since, the result equals `stored`. */
export function parseStored<S extends z.ZodType>(schema: S, stored: unknown): z.output<S> {
  try {
    return parse(schema, withoutDefaults(schema, stored));
  } catch (error) {
    throw error instanceof Refusal ? noLongerValid(error.detail.message) : error;
  }
}

const noLongerValid = (problems: Text): Refusal =>
  new Refusal(
    "NO_LONGER_VALID",
    t(
      `所填内容已不符合现行要求，未予执行。${problems.zh}请驳回或拒绝后重新办理。`,
      `What was entered is no longer valid, so nothing was booked. ${problems.en} Reject it, and have it made again.`,
    ),
  );

function canShow(field: Field, value: unknown): boolean {
  if (value === undefined || value === null) return true;
  if (field.type === "rows") return Array.isArray(value) && value.every(isRecord);
  if (field.type === "choice") return typeof value === "string";
  return field.type !== "choices" || Array.isArray(value);
}

/**
 * Stored values, ready to show whether or not they still parse. A value of another shape than its field now has, such as
 * one figure where there are now rows, is shown as text.
 */
export function showableForm({ fields, values }: FilledForm): FilledForm {
  const shown: FilledForm = { fields: [], values: { ...values } };
  for (const field of fields) {
    const { name, label, optional } = field;
    if (canShow(field, values[name])) {
      shown.fields.push(field);
    } else {
      shown.fields.push({ type: "text", name, label, optional });
      shown.values[name] = JSON.stringify(values[name]);
    }
  }
  return shown;
}
