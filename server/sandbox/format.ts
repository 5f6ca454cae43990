import { z } from "zod";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { parse } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";

const call = { as: valid.text(), call: valid.text(), input: z.unknown().optional(), note: z.string().optional() };

const step = z.strictObject({
  ...z.object(call).partial().shape,
  at: valid.moment().optional(),
  /** Names its answer, for a later `{"$ref": "name.path"}`. */
  id: valid
    .code({ pattern: /^[\w-]+$/, expected: t("步骤名（字母、数字、_ 或 -）", "a name of letters, digits, _ or -") })
    .optional(),
  /** The refusal's code, or true for any. */
  refused: z.union([z.string(), z.boolean()]).optional(),
});

const figure = z.strictObject({
  ...call,
  pick: valid.text(),
  otherwise: z.string().optional(),
  negate: z.boolean().optional(),
  decimals: valid.integer({ min: 1, max: 12 }).optional(),
});

const scenario = z.strictObject({
  title: z.string().optional(),
  start: valid.moment(),
  steps: z.array(step),
  report: z.record(z.string(), figure).default({}),
});

export type Scenario = z.output<typeof scenario>;
export type ScenarioStep = z.output<typeof step>;

export function parseScenario(json: unknown): Scenario {
  const parsed = parse(scenario, json);
  let now = parsed.start;
  parsed.steps.forEach(({ at = now, as, call: procedure }, index) => {
    const fault =
      at < now
        ? t(`时间 ${at} 早于上一步的 ${now}。`, `its time, ${at}, is before the previous one, ${now}.`)
        : (as === undefined) !== (procedure === undefined) &&
          t("as 和 call 须同时给出。", '"as" and "call" go together.');
    if (fault)
      throw new Refusal("BAD_SCENARIO", t(`第 ${index + 1} 步：${fault.zh}`, `Step ${index + 1}: ${fault.en}`));
    now = at;
  });
  return parsed;
}
