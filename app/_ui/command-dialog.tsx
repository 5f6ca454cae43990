"use client";
import { Form, Modal } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import type { FormDescription } from "@/lib/fields";
import { type CommandPath, refusalOf } from "./api";
import { FieldsForm, useFormValues } from "./fields-form";
import { commandInput, startingValues, type Values } from "./form-values";
import { useSay } from "./locale";
import { useCommand, usePortal, useRead } from "./portal";
import { RefusalAlert } from "./refusal-alert";

export type CommandProps = {
  path: CommandPath;
  /** Starting values, by field name. Others are ignored, so a list's row will do. */
  initial?: Values;
  /** Input that the person cannot change: the record acted on. */
  fixed?: Values;
  /** Optional fields that make no sense on this page. */
  omit?: string[];
  /** Shown under the fields as they are typed. */
  preview?: (input: Values) => ReactNode;
};

type DialogProps = CommandProps & { onClose: () => void };

function DescribedDialog({
  path,
  initial,
  fixed = {},
  omit,
  preview,
  onClose,
  description,
}: DialogProps & { description: FormDescription }): ReactElement {
  const { title, note } = description;
  const fields = description.fields.filter(({ name }) => !omit?.includes(name));
  const [say, [form], { send, sending, refusal }] = [useSay(), Form.useForm<Values>(), useCommand(path)];
  const [start] = useState(() => startingValues(fields, { ...initial, ...fixed }));
  const values = useFormValues(form, start);

  async function submit(): Promise<void> {
    if (!sending && (await send(commandInput(fields, form.getFieldsValue(true), fixed)))) onClose();
  }
  return (
    <Modal
      open
      title={say(title)}
      width={
        fields.some((field) => field.type === "rows" && field.fields.length > 4) ? 1100 : fields.length > 3 ? 680 : 460
      }
      style={{ top: 48 }}
      mask={{ closable: false }}
      okText={say("提交", "Submit")}
      confirmLoading={sending}
      onOk={submit}
      onCancel={onClose}
    >
      <div className="stack">
        {note && <span className="muted">{say(note)}</span>}
        {fields.length === 0 && !note && say("确定执行此操作？", "Go ahead with this?")}
        <FieldsForm
          form={form}
          fields={fields}
          initial={start}
          locked={Object.keys(fixed)}
          refusal={refusal}
          onSubmit={submit}
        />
        {preview?.(commandInput(fields, values, fixed))}
        <RefusalAlert refusal={refusal} fields={fields} />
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
