import { z } from "zod";
import { ownValue } from "@/lib/collections";
import type { Field, FieldOptions, FieldType } from "@/lib/fields";
import { MAX_PROBLEMS_LISTED } from "@/lib/limits";
import { type Problem, Refusal, type RefusalCode } from "@/lib/refusal";
import { type Term, terms } from "@/lib/terms";
import { joinTexts, type Text, t, verbatim } from "@/lib/text";
import { abridgedName } from "./capped";

const specs = new WeakMap<z.core.$ZodType, FieldType & FieldOptions>();

/** Says how a form draws this schema and how a file's cell is read into it. */
export function drawnAs<S extends z.ZodType>(schema: S, spec: FieldType & FieldOptions): S {
  specs.set(schema, spec);
  return schema;
}

/** Why a value is not acceptable. */
export class Fault {
  constructor(
    readonly code: RefusalCode,
    readonly message: Text,
  ) {}
}

/** Turns a function that returns a value or its fault into a zod transform. */
export const reading =
  <In, Out>(read: (value: In) => Out | Fault) =>
  (value: In, { issues }: z.core.ParsePayload): Out => {
    const result = read(value);
    if (!(result instanceof Fault)) return result;
    issues.push({ code: "custom", input: value, params: { fault: result } });
    return z.NEVER;
  };

export type FormSchema = z.ZodObject<z.ZodRawShape, z.core.$strict>;

/** Every field is named by a glossary term, which gives it its label. An unknown field is refused. */
export const form = <S extends z.ZodRawShape>(
  shape: S & Record<Exclude<keyof S, Term>, never>,
): z.ZodObject<S, z.core.$strict> => z.strictObject(shape as S) as z.ZodObject<S, z.core.$strict>;

/** Only an input that no form draws, such as a list's `page`, goes by its bare name. */
const labelOf = (name: string): Text => ownValue<Text>(terms, name) ?? verbatim(name);

/** The fields that a person fills in. Those without a spec, such as ids, are set by the page. */
export function describe(schema: FormSchema): Field[] {
  return Object.entries(schema.shape).flatMap(([name, outer]) => {
    const wrapped = outer instanceof z.ZodOptional || outer instanceof z.ZodDefault;
    const spec = specs.get(wrapped ? outer.unwrap() : outer);
    if (!spec) return [];
    const initial = outer instanceof z.ZodDefault ? outer.def.defaultValue : undefined;
    return {
      ...spec,
      name,
      label: spec.label ?? labelOf(name),
      optional: wrapped,
      initial,
    };
  });
}

const REQUIRED = new Fault("REQUIRED", t("必须填写。", "This is required."));

const UNKNOWN_FIELDS_NAMED = 10;

function unknownFields(keys: string[]): Fault {
  const named = keys.slice(0, UNKNOWN_FIELDS_NAMED).map(abridgedName).join(", ");
  const more = keys.length - UNKNOWN_FIELDS_NAMED;
  const rest = more > 0 ? t(` 等 ${keys.length} 个`, ` and ${more} more`) : verbatim("");
  return new Fault("UNKNOWN_FIELD", t(`无法识别的字段：${named}${rest.zh}。`, `Unknown field: ${named}${rest.en}.`));
}

function faultOf(issue: z.core.$ZodIssue): Fault {
  if (issue.code === "custom" && issue.params?.fault instanceof Fault) return issue.params.fault;
  if (issue.code === "unrecognized_keys") return unknownFields(issue.keys);
  if (issue.input === undefined || issue.input === null) return REQUIRED;
  if (issue.code === "too_small" && issue.origin === "array") return REQUIRED;
  if (issue.code === "invalid_type" && issue.expected === "string" && typeof issue.input === "number") {
    return new Fault(
      "WRONG_TYPE",
      t('数字须写成字符串，例如 "10.05"。', 'Send a figure as a string, such as "10.05".'),
    );
  }
  return new Fault("INVALID_VALUE", t(`取值不符合要求（${issue.message}）。`, `${issue.message}.`));
}

function problemOf(issue: z.core.$ZodIssue): Problem {
  const [first, index, ...rest] = issue.path;
  const inRow = first === "rows" && typeof index === "number";
  const { code, message } = faultOf(issue);
  return {
    code,
    message,
    field: abridgedName((inRow ? rest : issue.path).join(".")) || undefined,
    row: inRow ? index + 1 : undefined,
  };
}

/** With `isPartial`, checking stopped early and there may be more problems. */
type Checked<Value> = { value: Value } | { problems: Problem[]; isPartial?: boolean };

function checkWhole<S extends z.ZodType>(schema: S, input: unknown): Checked<z.output<S>> {
  const result = schema.safeParse(input);
  if (result.success) return { value: result.data };
  // Having zod report the input of each issue costs time, so only a refused value is parsed again with it.
  return { problems: (schema.safeParse(input, { reportInput: true }).error ?? result.error).issues.map(problemOf) };
}

export function maxItemsOf(schema: z.ZodArray): number | undefined {
  const limit = schema.def.checks?.find((check) => check instanceof z.core.$ZodCheckMaxLength);
  return limit?._zod.def.maximum;
}

const ROWS_CHECKED_AT_ONCE = 5_000;

/** The rows of a long batch. One above its maximum is left to zod, which refuses it without looking at its rows. */
function longBatchIn(schema: z.ZodType, input: unknown): unknown[] | undefined {
  const rows = (input as { rows?: unknown } | null | undefined)?.rows;
  if (!Array.isArray(rows) || rows.length <= ROWS_CHECKED_AT_ONCE) return undefined;
  const field = schema instanceof z.ZodObject ? schema.shape.rows : undefined;
  return field instanceof z.ZodArray && rows.length <= (maxItemsOf(field) ?? 0) ? rows : undefined;
}

/** Zod collects every issue, and a million empty rows have ten million. Checked in slices, a bad batch is given up early. */
function checkInSlices(schema: z.ZodType, input: object, rows: unknown[]): Checked<object> {
  const problems: Problem[] = [];
  const slices: { rows: unknown[] }[] = [];
  for (let start = 0; start < rows.length; start += ROWS_CHECKED_AT_ONCE) {
    if (problems.length > MAX_PROBLEMS_LISTED) return { problems, isPartial: true };
    const result = checkWhole(schema, { ...input, rows: rows.slice(start, start + ROWS_CHECKED_AT_ONCE) });
    if ("value" in result) {
      slices.push(result.value as { rows: unknown[] });
      continue;
    }
    for (const problem of result.problems) {
      if (problem.row !== undefined) problems.push({ ...problem, row: start + problem.row });
      // A fault outside the rows shows in every slice.
      else if (start === 0) problems.push(problem);
    }
  }
  return problems.length > 0 ? { problems } : { value: { ...slices[0], rows: slices.flatMap((slice) => slice.rows) } };
}

export function check<S extends z.ZodType>(schema: S, input: unknown): Checked<z.output<S>> {
  const rows = longBatchIn(schema, input);
  return rows ? (checkInSlices(schema, input as object, rows) as Checked<z.output<S>>) : checkWhole(schema, input);
}

const PROBLEMS_IN_MESSAGE = 3;

const totalOf = (count: number, isPartial?: boolean): Text =>
  isPartial
    ? t(`至少有 ${count} 处问题。`, `There are at least ${count} problems.`)
    : t(`共有 ${count} 处问题。`, `There are ${count} problems in all.`);

function labelled({ field, message }: Problem, fields: Field[]): Text {
  const name = field?.split(".")[0];
  if (!name) return message;
  const label = fields.find((known) => known.name === name)?.label ?? labelOf(name);
  return t(`${label.zh}：${message.zh}`, `${label.en}: ${message.en}`);
}

export function parse<S extends z.ZodType>(schema: S, input: unknown): z.output<S> {
  const result = check(schema, input);
  if ("value" in result) return result.value;
  const { problems, isPartial } = result;
  const fields = schema instanceof z.ZodObject ? describe(schema as FormSchema) : [];
  const summary = problems.slice(0, PROBLEMS_IN_MESSAGE).map((problem) => labelled(problem, fields));
  if (problems.length > PROBLEMS_IN_MESSAGE) summary.push(totalOf(problems.length, isPartial));
  throw new Refusal("INVALID_INPUT", joinTexts(summary, " "), { problems: problems.slice(0, MAX_PROBLEMS_LISTED) });
}
