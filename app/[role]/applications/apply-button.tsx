"use client";
import { Button, type ButtonProps } from "antd";
import type { ReactNode } from "react";
import { useOpenDialog } from "@/app/_ui/forms/dialog-host";
import type { Values } from "@/app/_ui/forms/form-values";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import type { FormKey } from "@/lib/rulebooks";
import { ApplicationDialog } from "./application-dialog";

type ApplyProps = Pick<ButtonProps, "type" | "size"> & { form: FormKey; id?: number; data?: Values; label?: string };

/** Opens one form, for a user who may file it. */
export function ApplyButton({ form: key, id, data, label, ...button }: ApplyProps): ReactNode {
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
