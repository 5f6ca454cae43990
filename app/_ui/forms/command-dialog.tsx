"use client";
import { Form, Modal } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import { type CommandPath, refusalOf } from "@/app/_ui/api/client";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import type { Effect } from "@/lib/effect";
import type { Field, FormDescription } from "@/lib/fields";
import { useFormConfirmation } from "./confirmation";
import { ConfirmationFooter, EarlyWarning } from "./confirmation-footer";
import { EffectToConfirm } from "./effect-view";
import { FieldsForm, useFormValues } from "./fields-form";
import { commandInput, isComplete, startingValues, type Values } from "./form-values";
import { RefusalAlert } from "./refusal-alert";

export type CommandProps = {
  path: CommandPath;
  /** Starting values, by field name. Others are ignored, so a list's row will do. */
  initial?: Values;
  /** Input that the person cannot change: the record acted on. */
  fixed?: Values;
  /** That record in a few words. In a list's row it is given unasked. */
  record?: string;
  /** Optional fields that make no sense on this page. */
  omit?: string[];
  /** Shown under the fields as they are typed. */
  preview?: (input: Values) => ReactNode;
};

type DialogProps = CommandProps & { onClose: () => void };

/** A table's columns need the room, whether it is typed or shown. */
function widthFor(fields: Field[], effect: Effect | undefined): number {
  if (fields.some((field) => field.type === "rows" && field.fields.length > 4)) return 1100;
  return effect?.tables.some(({ columns }) => columns.length > 5) ? 920 : 680;
}

function DescribedDialog({
  path,
  initial,
  fixed = {},
  record,
  omit,
  preview,
  onClose,
  description,
}: DialogProps & { description: FormDescription }): ReactElement {
  const { title, note, hasNoPreview } = description;
  const fields = description.fields.filter(({ name }) => !omit?.includes(name));
  const say = useSay();
  const [form] = Form.useForm<Values>();
  const [start] = useState(() => startingValues(fields, { ...initial, ...fixed }));
  const input = commandInput(fields, useFormValues(form, start), fixed);
  const state = useFormConfirmation(path, { input, isComplete: isComplete(fields, input), hasNoPreview });
  const { confirmation, refusal, mustWait } = state;

  async function submit(): Promise<void> {
    // `input` is a moment behind the last key, and what was typed last must not be lost to a quick Enter.
    const latest = commandInput(fields, form.getFieldsValue(true), fixed);
    if (await state.submit(latest)) onClose();
  }
  return (
    <Modal
      open
      title={say(title)}
      width={widthFor(fields, state.preview.effect)}
      style={{ top: 48 }}
      mask={{ closable: false }}
      okText={say("提交", "Submit")}
      okButtonProps={{ disabled: mustWait }}
      confirmLoading={confirmation.sending}
      footer={(buttons) => (
        <ConfirmationFooter {...state} fields={fields}>
          {buttons}
        </ConfirmationFooter>
      )}
      onOk={submit}
      onCancel={onClose}
    >
      <div className="stack">
        {note && <span className="muted">{say(note)}</span>}
        <FieldsForm
          form={form}
          fields={fields}
          initial={start}
          locked={Object.keys(fixed)}
          refusal={refusal}
          onSubmit={submit}
        />
        {preview ? preview(input) : <EarlyWarning {...state} />}
        {!state.preview.effect && record && <p className="effect">{record}</p>}
        <EffectToConfirm preview={state.preview} entered={{ fields, values: input }} />
      </div>
    </Modal>
  );
}

/** Any command's form, drawn from the schema that the server checks it with. */
export function CommandDialog(props: DialogProps): ReactNode {
  const { data, error } = useRead("common.form", { path: usePortal().fullPath(props.path) }, { once: true });
  if (data) return <DescribedDialog {...props} description={data} />;
  return (
    error && (
      <Modal open footer={null} onCancel={props.onClose}>
        <RefusalAlert refusal={refusalOf(error)} />
      </Modal>
    )
  );
}
