import { z } from "zod";
import type { FilledForm } from "@/lib/effect";
import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { check, describe, Fault, parse, reading } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { ApplicationForm } from "./form";

/** An application as its applicant sends it. `data` is parsed later, with the fields of the form that `form` names. */
export const draftFields = z.strictObject({
  id: valid.id().optional(),
  form: valid.text(),
  data: z.record(z.string(), z.unknown()),
});

export type Draft = z.output<typeof draftFields>;

export const noSuchForm = (key: string): Text =>
  t(`贵机构没有可用的申请表 ${key}。`, `There is no form ${key} for your firm.`);

/** A draft whose data is all that its form asks for. It is what a submission stores while it waits for a checker. */
export function submissionSchema(forms: ApplicationForm[]): z.ZodType<Draft> {
  return draftFields.transform(
    reading((draft: Draft): Draft | Fault => {
      const form = forms.find(({ key }) => key === draft.form);
      if (!form) return new Fault("UNKNOWN_FORM", noSuchForm(draft.form));
      try {
        parse(form.fields, draft.data);
        return draft;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        return new Fault(error.detail.code, error.detail.message);
      }
    }),
  );
}

/** What a checker is shown of a submission. Data that no longer parses is shown as it was sent. */
export function reviewOfDraft(forms: ApplicationForm[], draft: Draft): FilledForm {
  const form = forms.find(({ key }) => key === draft.form);
  if (!form) return { fields: [], values: draft.data };
  const checked = check(form.fields, draft.data);
  return { fields: describe(form.fields), values: "value" in checked ? checked.value : draft.data };
}
