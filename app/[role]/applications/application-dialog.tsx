"use client";
import { Button, Form, Modal } from "antd";
import { useRouter } from "next/navigation";
import { type ReactElement, type ReactNode, useState } from "react";
import { typedInto } from "@/app/_ui/api/client";
import { useFormConfirmation } from "@/app/_ui/forms/confirmation";
import { ConfirmationFooter, EarlyWarning } from "@/app/_ui/forms/confirmation-footer";
import { EffectToConfirm } from "@/app/_ui/forms/effect-view";
import { FieldsForm, useFormValues } from "@/app/_ui/forms/fields-form";
import { isComplete, startingValues, toInput, type Values } from "@/app/_ui/forms/form-values";
import { useSay } from "@/app/_ui/shell/locale";
import { useCommand, usePortal } from "@/app/_ui/shell/portal";
import { linkTo } from "@/lib/links";
import type { FormOnOffer } from "@/server/api/routes/applications";
import { ConversionEstimate } from "../conversions/conversion-estimate";

export type Filling = { form: FormOnOffer; id?: number; data?: Values };

type Action = "submit" | "saveDraft";

/** Shown under a form's fields as they are typed. */
const previews: Partial<Record<FormOnOffer["key"], (input: Values) => ReactNode>> = {
  "lof.conversion_rules": (input) => <ConversionEstimate {...typedInto("conversions.estimate", input)} />,
};

export function ApplicationDialog({
  form: { key, title, article, fields },
  id,
  data,
  onClose,
}: Filling & { onClose: () => void }): ReactElement {
  const say = useSay();
  const router = useRouter();
  const { href } = usePortal();
  const [form] = Form.useForm<Values>();
  const [start] = useState(() => startingValues(fields, data));
  const typed = toInput(fields, useFormValues(form, start));
  const submission = useFormConfirmation("common.applications.submit", {
    input: { id, form: key, data: typed },
    isComplete: isComplete(fields, typed),
  });
  const draft = useCommand("common.applications.saveDraft");
  const [last, setLast] = useState<Action>("submit");
  const refusal = last === "submit" ? submission.refusal : draft.refusal;
  const sending = submission.confirmation.sending || draft.sending;

  async function send(action: Action): Promise<void> {
    if (sending) return;
    setLast(action);
    const entries = Object.entries(toInput(fields, form.getFieldsValue(true)));
    // A draft keeps only what the person has answered. An unticked box counts as an answer only if it began ticked.
    const beganTicked = (name: string): boolean =>
      fields.some((field) => field.name === name && field.initial === true);
    const kept = entries.filter(([name, value]) => action === "submit" || value !== false || beganTicked(name));
    const input = { id, form: key, data: Object.fromEntries(kept) };
    const outcome = await (action === "submit" ? submission.submit(input) : draft.send(input));
    if (!outcome) return;
    onClose();
    if (outcome.status === "done") router.push(href(linkTo("applications", { record: outcome.result.id })));
  }
  const footer = (
    <ConfirmationFooter {...submission} refusal={refusal} fields={fields}>
      <Button disabled={sending} onClick={() => send("saveDraft")}>
        {say("保存草稿", "Save a draft")}
      </Button>
      <Button type="primary" disabled={submission.mustWait} loading={sending} onClick={() => send("submit")}>
        {say("提交", "Submit")}
      </Button>
    </ConfirmationFooter>
  );
  return (
    <Modal
      open
      title={say(title)}
      width={780}
      style={{ top: 32 }}
      mask={{ closable: false }}
      keyboard={false}
      onCancel={onClose}
      footer={footer}
    >
      <div className="stack">
        {article && <span className="muted">{say(article)}</span>}
        <FieldsForm form={form} fields={fields} initial={start} refusal={refusal} onSubmit={() => {}} />
        {previews[key]?.(typed) ?? <EarlyWarning {...submission} />}
        <EffectToConfirm preview={submission.preview} entered={{ fields, values: typed }} />
      </div>
    </Modal>
  );
}
