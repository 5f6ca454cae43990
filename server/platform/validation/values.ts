import { z } from "zod";
import type { Choices } from "@/lib/choices";
import { distinct, keysOf } from "@/lib/collections";
import type { FieldOptions, FieldType, PaddedCode } from "@/lib/fields";
import type { RefusalCode } from "@/lib/refusal";
import type { PickSource } from "@/lib/rulebooks";
import { type Text, t } from "@/lib/text";
import { isRealDate } from "@/server/engine/dates";
import { describe, drawnAs, Fault, type FormSchema, reading } from "./schema";

type TextSchema<Out extends string = string> = z.ZodType<Out, Out>;

// NUL cannot be stored, a lone surrogate cannot be encoded, and U+FFFD is a character already lost.
const UNUSABLE = /(?![\n\r\t])[\p{Cc}\p{Cs}\uFFFD]/u;

const hasUnusableCharacter = (value: string): boolean => UNUSABLE.test(value);

function textual<Out extends string>(
  spec: FieldType & FieldOptions,
  read: (value: string) => Out | Fault,
): TextSchema<Out> {
  const schema = z.string().transform(
    reading((given: string) => {
      const value = spec.type === "password" ? given : given.trim();
      if (value === "") return new Fault("REQUIRED", t("必须填写。", "This is required."));
      if (!hasUnusableCharacter(value)) return read(value);
      return new Fault("BAD_CHARACTER", t("含有控制字符或乱码。", "It holds a control character or a garbled one."));
    }),
  );
  return drawnAs(schema as z.ZodType as TextSchema<Out>, spec);
}

const QUOTED_LENGTH = 40;
const shortened = (value: string): string => [...value.slice(0, QUOTED_LENGTH * 2)].slice(0, QUOTED_LENGTH).join("");

/** A fault that quotes the value and says what was expected in its place. */
const isNot = (code: RefusalCode, value: string, expected: Text): Fault =>
  new Fault(code, t(`“${shortened(value)}”不是${expected.zh}。`, `"${shortened(value)}" is not ${expected.en}.`));

const within = (value: string, max: number): string | Fault =>
  value.length <= max ? value : new Fault("TOO_LONG", t(`不能超过 ${max} 个字符。`, `At most ${max} characters.`));

export const text = ({ max = 120, ...options }: FieldOptions & { max?: number } = {}): TextSchema =>
  textual({ ...options, type: "text" }, (value) => within(value.replace(/[\n\r\t]+/g, " "), max));

export const longText = (options: FieldOptions = {}): TextSchema =>
  textual({ ...options, type: "longText" }, (value) => within(value, 1000));

const MIN_PASSWORD_LENGTH = 10;

export const password = ({ isNew = true, ...options }: FieldOptions & { isNew?: boolean } = {}): TextSchema => {
  const rule = t(`至少 ${MIN_PASSWORD_LENGTH} 个字符。`, `At least ${MIN_PASSWORD_LENGTH} characters.`);
  return textual({ hint: isNew ? rule : undefined, ...options, type: "password" }, (value) =>
    isNew && value.length < MIN_PASSWORD_LENGTH ? new Fault("PASSWORD_TOO_SHORT", rule) : within(value, 200),
  );
};

export type CodeShape = {
  pattern: RegExp;
  expected: Text;
  letters?: "upper" | "lower";
  /** What else can be wrong with a value that fits the pattern. */
  faultOf?: (value: string) => Fault | undefined;
};
export type CodeOptions = FieldOptions & { pick?: PickSource; padded?: PaddedCode };

export const code = ({ pattern, expected, letters, faultOf }: CodeShape, options: CodeOptions = {}): TextSchema =>
  textual({ ...options, type: "code" }, (given) => {
    const value = letters === "upper" ? given.toUpperCase() : letters === "lower" ? given.toLowerCase() : given;
    return pattern.test(value) ? (faultOf?.(value) ?? value) : isNot("BAD_FORMAT", given, expected);
  });

type FigureOptions = FieldOptions & { decimals?: number; allowZero?: boolean; signed?: boolean; max?: string };
type FigureType = "money" | "shares" | "decimal" | "rate";

const MAX_WHOLE_DIGITS = 14;

const scaled = (value: string, decimals: number): bigint => {
  const [whole = "", fraction = ""] = value.split(".");
  return BigInt(whole + fraction.padEnd(decimals, "0"));
};

function figure(
  type: FigureType,
  { decimals = 2, allowZero = false, signed = false, max, ...options }: FigureOptions,
): TextSchema {
  const floor = allowZero
    ? t("不能为负数。", "It must not be negative.")
    : t("必须大于 0。", "It must be greater than 0.");
  return textual({ ...options, type }, (value) => {
    const [, minus, digits, fraction = ""] = /^(-?)(\d+)(?:\.(\d+))?$/.exec(value) ?? [];
    if (digits === undefined || value.length > 60) return isNot("NOT_A_NUMBER", value, t("数字", "a number"));
    if (/[1-9]/.test(fraction.slice(decimals))) {
      if (decimals === 0) return isNot("NOT_WHOLE", value, t("整数", "a whole number"));
      return new Fault(
        "TOO_MANY_DECIMALS",
        t(`${value} 超过了 ${decimals} 位小数。`, `${value} has more than ${decimals} decimals.`),
      );
    }
    const whole = digits.replace(/^0+(?=\d)/, "");
    // One spelling for each value, so that a file saved again has the same fingerprint.
    const kept = type === "money" ? fraction.slice(0, 2).padEnd(2, "0") : fraction.replace(/0+$/, "");
    const result = kept ? `${whole}.${kept}` : whole;
    const isZero = !/[1-9]/.test(result);
    if (!signed && (isZero ? !allowZero : minus)) return new Fault("OUT_OF_RANGE", floor);
    if (whole.length > MAX_WHOLE_DIGITS || (max && scaled(result, decimals) > scaled(max, decimals))) {
      const limit = max ?? "9".repeat(MAX_WHOLE_DIGITS);
      return new Fault("OUT_OF_RANGE", t(`${value} 超过了上限 ${limit}。`, `${value} is above the limit of ${limit}.`));
    }
    return isZero ? result : minus + result;
  });
}

export const money = (options: FigureOptions = {}): TextSchema => figure("money", options);
export const shares = (options: FigureOptions = {}): TextSchema => figure("shares", options);
export const decimal = (options: FigureOptions): TextSchema => figure("decimal", options);

export const rate = (options: FigureOptions = {}): TextSchema =>
  figure("rate", {
    decimals: 10,
    allowZero: true,
    max: "1",
    hint: t("小数，例如 0.012 即 1.2%", "A fraction: 0.012 is 1.2%"),
    ...options,
  });

export function integer({
  min,
  max,
  ...options
}: FieldOptions & { min: number; max: number }): z.ZodType<number, number | string> {
  const schema = z.union([z.number(), z.string()]).transform(
    reading((given: number | string) => {
      const value = /^\d{1,15}(\.0+)?$/.test(String(given)) ? Number(given) : Number.NaN;
      if (value >= min && value <= max) return value;
      return isNot("OUT_OF_RANGE", String(given), t(`${min} 至 ${max} 的整数`, `a whole number from ${min} to ${max}`));
    }),
  );
  return drawnAs(schema, { ...options, type: "integer" });
}

/** A record's number, which the page supplies. */
export const id = (): z.ZodType<number, number | string> => integer({ min: 1, max: 10 ** 15 - 1 }).pipe(z.number());

export const isDate = (value: string): boolean => isRealDate(value) && value >= "1990" && value < "2200";
const isTime = (value: string): boolean => /^([01]\d|2[0-3]):[0-5]\d$/.test(value);

export const date = (options: FieldOptions = {}): TextSchema =>
  textual({ ...options, type: "date" }, (value) =>
    isDate(value) ? value : isNot("BAD_DATE", value, t("有效日期（例如 2026-09-29）", "a date such as 2026-09-29")),
  );

export const time = (options: FieldOptions = {}): TextSchema =>
  textual({ ...options, type: "time" }, (value) =>
    isTime(value) ? value : isNot("BAD_TIME", value, t("有效时间（例如 15:00）", "a time such as 15:00")),
  );

export const moment = (options: FieldOptions = {}): TextSchema =>
  textual({ ...options, type: "moment" }, (value) => {
    const [, day = "", minute = "", second = ":00"] = /^(.{10})[ T](.{5})(:[0-5]\d)?$/.exec(value) ?? [];
    if (isDate(day) && isTime(minute)) return `${day} ${minute}${second}`;
    return isNot("BAD_TIME", value, t("有效时刻（例如 2026-09-29 15:00）", "a moment such as 2026-09-29 15:00"));
  });

export function choice<K extends string>(options: Choices<K>, rest: FieldOptions = {}): TextSchema<K> {
  const keys = keysOf(options);
  const expected = t(
    `以下之一：${keys.map((key) => `${options[key].zh}（${key}）`).join("、")}`,
    `one of: ${keys.join(", ")}`,
  );
  return textual({ ...rest, type: "choice", choices: options }, (value) =>
    Object.hasOwn(options, value) ? (value as K) : isNot("BAD_CHOICE", value, expected),
  );
}

export const choices = <K extends string>(
  options: Choices<K>,
  { min = 0, ...rest }: FieldOptions & { min?: number } = {},
): z.ZodType<K[], K[]> =>
  drawnAs(
    z
      .array(choice(options))
      .min(min)
      .max(100)
      .transform((keys) => distinct(keys)),
    { ...rest, type: "choices", choices: options },
  );

export const flag = (options: FieldOptions = {}): z.ZodType<boolean, boolean> =>
  drawnAs(z.boolean(), { ...options, type: "flag" });

/** A box that must be ticked. */
export const undertaking = (label: Text): z.ZodType<boolean, boolean> =>
  drawnAs(
    z
      .boolean()
      .transform(
        reading(
          (ticked: boolean) =>
            ticked || new Fault("UNDERTAKING_MISSING", t("须作出此项承诺。", "This undertaking must be given.")),
        ),
      ),
    { label, type: "flag" },
  );

/** The id of a stored file. */
export const file = (options: FieldOptions = {}): TextSchema =>
  textual({ ...options, type: "file" }, (value) =>
    z.uuid().safeParse(value).success
      ? value.toLowerCase()
      : isNot("BAD_FORMAT", value, t("已上传的文件", "an uploaded file")),
  );

export const rows = <S extends FormSchema>(
  row: S,
  { max = 50, ...options }: FieldOptions & { max?: number } = {},
): z.ZodArray<S> => drawnAs(z.array(row).min(1).max(max), { ...options, type: "rows", fields: describe(row) });
