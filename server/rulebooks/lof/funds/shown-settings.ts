import type { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { describe, type FormSchema } from "@/server/platform/validation/schema";

type Settings = Record<string, unknown>;

/** For a form that replaces a whole set of settings: one that it leaves out is shown as removed. */
export function showSettings(
  effect: EffectRecorder,
  schema: FormSchema,
  before: Settings | undefined,
  after: Settings,
): void {
  const isSet = (value: unknown): boolean => value !== undefined && value !== null;
  const fields = describe(schema).filter(({ name }) => isSet(before?.[name]) || isSet(after[name]));
  effect.changes(fields, before, Object.fromEntries(fields.map(({ name }) => [name, after[name]])));
}
