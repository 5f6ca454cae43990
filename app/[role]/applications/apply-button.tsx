"use client";
import { Button, type ButtonProps } from "antd";
import type { ReactNode } from "react";
import type { Exactly } from "@/app/_ui/api/procedures";
import { useOpenDialog } from "@/app/_ui/forms/dialog-host";
import type { Values } from "@/app/_ui/forms/form-values";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import type { FormKey } from "@/lib/rulebooks";
import type { FormInput } from "@/server/rulebooks";
import { ApplicationDialog } from "./application-dialog";

type ApplyProps<Key, Data> = Pick<ButtonProps, "type" | "size"> & {
  form: Key;
  id?: number;
  data?: Data;
  label?: string;
};

type DraftValue<Value> = Value extends (infer Row extends object)[] ? Partial<Row>[] : Value;

/** What a form may open with: any of its fields, and any of the fields of its rows. */
export type FormDraft<Key extends FormKey> = { [Name in keyof FormInput<Key>]?: DraftValue<FormInput<Key>[Name]> };

/** Opens one form, for a user who may file it. `data` is checked against that form's fields. */
export function ApplyButton<Key extends FormKey, Given extends Values>(
  props: ApplyProps<Key, Exactly<Given, FormDraft<Key>>>,
): ReactNode {
  return <AnyApplyButton {...props} />;
}

/** For a form that is known only at run time, such as that of a stored application. */
export function AnyApplyButton({ form: key, id, data, label, ...button }: ApplyProps<FormKey, Values>): ReactNode {
  const say = useSay();
  const { may } = usePortal();
  const form = useRead("common.applications.forms", {}, { once: true }).data?.find((offered) => offered.key === key);
  const openDialog = useOpenDialog();
  if (!form || !may("common.applications.submit")) return null;
  const open = (): void => openDialog((close) => <ApplicationDialog form={form} id={id} data={data} onClose={close} />);
  return (
    <Button {...button} onClick={open}>
      {label ?? say(form.title)}
    </Button>
  );
}
