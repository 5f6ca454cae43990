import type { FilledForm } from "@/lib/effect";
import type { Field } from "@/lib/fields";
import { valueText } from "@/lib/labelled";
import { isIdentity } from "@/lib/masking";
import { joinTexts, type Text } from "@/lib/text";
import type { EffectRecorder } from "@/server/platform/context/effect-recorder";

const CODES_IN_SUBJECT = 3;

/** The fields that say which record is meant: the required codes, or failing those the first required field. */
export function namingFields({ fields, values }: FilledForm): Field[] {
  const required = fields.filter((field) => !field.optional && values[field.name] !== undefined && !isIdentity(field));
  const codes = required.filter(({ type }) => type === "code");
  if (codes.length > 0) return codes.slice(0, CODES_IN_SUBJECT);
  return required.filter(({ type }) => ["text", "choice", "date", "moment", "integer"].includes(type)).slice(0, 1);
}

/** Names what a command acts on, such as "OF-A". It needs no query, so it is cheap enough for every reply. */
export function subjectOf(effect: EffectRecorder, entered: FilledForm): Text | undefined {
  if (effect.subject) return effect.subject;
  const form = effect.filing ?? entered;
  const names = namingFields(form).map((field) => valueText(field, form.values[field.name]));
  return names.length > 0 ? joinTexts(names, " · ") : undefined;
}
