"use client";
import { Button, type ButtonProps } from "antd";
import { type ReactNode, useState } from "react";
import type { Values } from "@/app/_ui/form-values";
import { useSay } from "@/app/_ui/locale";
import { usePortal, useRead } from "@/app/_ui/portal";
import { ApplicationDialog } from "./application-dialog";

type ApplyProps = Pick<ButtonProps, "type" | "size"> & { form: string; id?: number; data?: Values; label?: string };

/** Opens one form, for a user who may file it. */
export function ApplyButton({ form: key, id, data, label, ...button }: ApplyProps): ReactNode {
  const [say, { may }] = [useSay(), usePortal()];
  const form = useRead("common.applications.forms", {}, { once: true }).data?.find((offered) => offered.key === key);
  const [open, setOpen] = useState(false);
  if (!form || !may("common.applications.submit")) return null;
  return (
    <>
      <Button {...button} onClick={() => setOpen(true)}>
        {label ?? say(form.title)}
      </Button>
      {open && <ApplicationDialog form={form} id={id} data={data} onClose={() => setOpen(false)} />}
    </>
  );
}
