"use client";
import { Button, Form, Modal } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import { typedInto } from "@/app/_ui/api/client";
import type { Output, QueryPath } from "@/app/_ui/api/procedures";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import type { Field } from "@/lib/fields";
import { useOpenDialog } from "./dialog-host";
import { FieldsForm, useFormValues } from "./fields-form";
import { isComplete, startingValues, toInput, type Values } from "./form-values";
import { TrialAnswer } from "./trial";

type CalculatorProps<P extends QueryPath> = { path: P; children: (result: Output<P>) => ReactNode };

function Calculator<P extends QueryPath>({
  path,
  children,
  fields,
}: CalculatorProps<P> & { fields: Field[] }): ReactElement {
  const [form] = Form.useForm<Values>();
  const [start] = useState(() => startingValues(fields));
  const input = toInput(fields, useFormValues(form, start));
  return (
    <>
      <FieldsForm form={form} fields={fields} initial={start} onSubmit={() => {}} />
      <TrialAnswer path={path} input={typedInto(path, input)} complete={isComplete(fields, input)}>
        {children}
      </TrialAnswer>
    </>
  );
}

/** A form that books nothing, and answers as it is typed. */
export function CalculatorButton<P extends QueryPath>(props: CalculatorProps<P>): ReactNode {
  const say = useSay();
  const { may, fullPath } = usePortal();
  const { data } = useRead("common.form", { path: fullPath(props.path) }, { once: true, enabled: may(props.path) });
  const openDialog = useOpenDialog();
  if (!data) return null;
  const open = (): void =>
    openDialog((close) => (
      <Modal open title={say(data.title)} width={680} style={{ top: 48 }} footer={null} onCancel={close}>
        <Calculator {...props} fields={data.fields} />
      </Modal>
    ));
  return <Button onClick={open}>{say(data.title)}</Button>;
}
