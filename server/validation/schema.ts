import { z } from "zod";
import { ownValue } from "@/lib/collections";
import type { Field, FieldOptions, FieldType } from "@/lib/fields";
import { type Problem, Refusal, type RefusalCode } from "@/lib/refusal";
import { type Term, terms } from "@/lib/terms";
import { joinTexts, type Text, t, verbatim } from "@/lib/text";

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

function faultOf(issue: z.core.$ZodIssue): Fault {
  if (issue.code === "custom" && issue.params?.fault instanceof Fault) return issue.params.fault;
  if (issue.code === "unrecognized_keys") {
    const keys = issue.keys.join(", ");
    return new Fault("UNKNOWN_FIELD", t(`无法识别的字段：${keys}。`, `Unknown field: ${keys}.`));
  }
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
    field: (inRow ? rest : issue.path).join(".") || undefined,
    row: inRow ? index + 1 : undefined,
  };
}

export function check<S extends z.ZodType>(
  schema: S,
  input: unknown,
): { value: z.output<S> } | { problems: Problem[] } {
  const result = schema.safeParse(input);
  if (result.success) return { value: result.data };
  // Reporting the input costs time, so only a refused one pays for it.
  return { problems: (schema.safeParse(input, { reportInput: true }).error ?? result.error).issues.map(problemOf) };
}

const PROBLEMS_IN_MESSAGE = 3;

function labelled({ field, message }: Problem, fields: Field[]): Text {
  const name = field?.split(".")[0];
  if (!name) return message;
  const label = fields.find((known) => known.name === name)?.label ?? labelOf(name);
  return t(`${label.zh}：${message.zh}`, `${label.en}: ${message.en}`);
}

export function parse<S extends z.ZodType>(schema: S, input: unknown): z.output<S> {
  const result = check(schema, input);
  if ("value" in result) return result.value;
  const { problems } = result;
  const fields = schema instanceof z.ZodObject ? describe(schema as FormSchema) : [];
  const summary = joinTexts(
    problems.slice(0, PROBLEMS_IN_MESSAGE).map((problem) => labelled(problem, fields)),
    " ",
  );
  throw new Refusal("INVALID_INPUT", summary, { problems });
}
