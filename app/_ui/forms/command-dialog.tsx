"use client";
import { Form, Modal } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import { refusalOf, typedInto } from "@/app/_ui/api/client";
import type { CommandPath, Draft, Exactly, FieldName } from "@/app/_ui/api/procedures";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import type { Effect } from "@/lib/effect";
import type { Field, FormDescription } from "@/lib/fields";
import { useFormConfirmation } from "./confirmation";
import { ConfirmationFooter, EarlyWarning } from "./confirmation-footer";
import { EffectToConfirm } from "./effect-view";
import { FieldsForm, useFormValues } from "./fields-form";
import {
  commandInput,
  type FixedValues,
  isComplete,
  type StartingValues,
  startingValues,
  type Values,
} from "./form-values";
import { RefusalAlert } from "./refusal-alert";

/** `Fixed` and `Initial` are inferred from what the page gives, so that each of its keys can be checked. */
export type CommandProps<P extends CommandPath, Fixed extends Values, Initial extends Values> = {
  path: P;
  /** Starting values, by field name. */
  initial?: Exactly<Initial, StartingValues<P>>;
  /** Input that the person cannot change: the record acted on. */
  fixed?: Exactly<Fixed, FixedValues<P>>;
  /** That record in a few words. A button in a list's row gets it from the row. */
  record?: string;
  /** Optional fields that make no sense on this page. */
  omit?: FieldName<P>[];
  /** Shown under the fields as they are typed. */
  preview?: (input: Draft<P>) => ReactNode;
};

/** The props once the compiler has checked the page's values, which the form then reads by name. */
export type CommandFormProps<P extends CommandPath> = Omit<CommandProps<P, Values, Values>, "initial" | "fixed"> & {
  initial?: Values;
  fixed?: Values;
  onClose: () => void;
};

/** The dialog is wider where it holds a table with many columns, among its fields or in its effect. */
function widthFor(fields: Field[], effect: Effect | undefined): number {
  if (fields.some((field) => field.type === "rows" && field.fields.length > 4)) return 1100;
  return effect?.tables.some(({ columns }) => columns.length > 5) ? 920 : 680;
}

function DescribedDialog<P extends CommandPath>({
  path,
  initial,
  fixed = {},
  record,
  omit,
  preview,
  onClose,
  description,
}: CommandFormProps<P> & { description: FormDescription }): ReactElement {
  const { title, note, hasNoPreview } = description;
  const fields = description.fields.filter(({ name }) => !omit?.some((omitted) => omitted === name));
  const say = useSay();
  const [form] = Form.useForm<Values>();
  const [start] = useState(() => startingValues(fields, { ...initial, ...fixed }));
  const values = commandInput(fields, useFormValues(form, start), fixed);
  const input = typedInto(path, values);
  const state = useFormConfirmation(path, { input, isComplete: isComplete(fields, values), hasNoPreview });
  const { confirmation, refusal, mustWait } = state;

  async function submit(): Promise<void> {
    // `input` is a moment behind the last key, and what was typed last must not be lost to a quick Enter.
    const latest = commandInput(fields, form.getFieldsValue(true), fixed);
    if (await state.submit(typedInto(path, latest))) onClose();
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
        <EffectToConfirm preview={state.preview} entered={{ fields, values }} />
      </div>
    </Modal>
  );
}

export function CommandForm<P extends CommandPath>(props: CommandFormProps<P>): ReactNode {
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

/** Any command's form, drawn from the schema that the server checks it with. */
export function CommandDialog<P extends CommandPath, Fixed extends Values, Initial extends Values>(
  props: CommandProps<P, Fixed, Initial> & { onClose: () => void },
): ReactNode {
  return <CommandForm<P> {...props} />;
}
